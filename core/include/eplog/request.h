// One block operation on an array, and its result.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace eplog {

// Offsets and lengths are in bytes, and multiples of this.
inline constexpr std::uint64_t kSectorBytes = 512;

inline constexpr std::uint64_t kMaxTransferBytes = 32 << 20;  // read, write, write_or and copy
inline constexpr std::uint64_t kMaxAtomicBytes = 128 << 10;   // write_atomic, compare_and_write
inline constexpr std::uint64_t kMaxWriteSameBytes = 64 << 20;
inline constexpr std::uint64_t kMaxUnmapBytes = 1 << 30;

// Operations that change overlapping bytes take effect one at a time, in the order submitted.
enum class Operation : std::uint8_t {
  read,               // Fills `into`.
  write,              // Stores `data`.
  write_atomic,       // Stores `data`; a power cut keeps all of it or none.
  write_or,           // Stores the bitwise OR of `data` and the present contents.
  write_same,         // Repeats `data`, whose size divides `length`. See `stores_zeros`.
  compare_and_write,  // Acts as write_atomic if the present contents equal `expected`.
  copy,               // Stores what is at `source_offset`. The ranges may overlap.
  unmap,              // Makes the range read as zeros, and frees its whole chunks.
  flush,              // Makes every write acknowledged so far durable. Takes no range.
  probe,              // Finds how much of the range, from its start, is all mapped or all not.
};

enum class Outcome : std::uint8_t {
  done,
  invalid,     // Misaligned, out of range, over a limit, or with a buffer of the wrong size.
  starting,    // The array is still recovering; try again.
  faulted,     // The array has lost too many members, or is closed. A write may have happened.
  read_only,   // The array was opened read-only.
  unreadable,  // Data that the operation needs is lost. `position` is its first byte's offset.
  miscompare,  // `position` is the index in `expected` of the first byte that differs.
  no_space,    // An over-committed LUN is full. Part of a write that is not atomic may be done.
};

// The caller owns a request and its buffers, and leaves both alone until it is handed back.
// Buffers need no alignment, and no device ever sees them, unless they are handed over: see
// `memory`.
struct Request {
  Operation operation = Operation::read;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  std::span<std::byte> into;
  std::span<const std::byte> data;
  std::span<const std::byte> expected;
  std::uint64_t source_offset = 0;
  bool durable = false;     // Force unit access: acknowledge only once the change is durable.
  void* context = nullptr;  // For the caller.

  Outcome outcome = Outcome::done;
  // See Outcome. After a probe: the offset at which the run ends, always beyond `offset`. A very
  // long run may be reported in parts.
  std::uint64_t position = 0;
  bool mapped = false;  // After a probe: whether the run holds data.

  // Set by the caller. Unless it is, a write_same of zeros acts as unmap.
  bool stores_zeros = false;

  // Set by the caller, to hand over the buffer of a read or a write: the owner of its memory. The
  // pages that line up with chunks then go to the devices as they are, which saves a copy.
  //
  // The array may keep a copy of this pointer after the request is back, and drop it on its own
  // thread. Until then the memory must not be reused. If a device that timed out may still write to
  // a read's buffer, the request comes back with another, in `into` and `memory`.
  std::shared_ptr<void> memory;
};

}  // namespace eplog
