// Page-aligned, shared memory for device I/O.
//
// An operation holds its buffers until the device returns it, so one that timed out can complete
// at any later time without harm. A buffer is filled once, and only read after it has been shared.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <deque>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace eplog {

inline constexpr std::size_t kPageBytes = 4096;

using Bytes = std::span<const std::byte>;

constexpr std::uint64_t divide_up(std::uint64_t value, std::uint64_t unit) {
  return (value + unit - 1) / unit;
}
constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t unit) {
  return divide_up(value, unit) * unit;
}
constexpr std::uint64_t round_down(std::uint64_t value, std::uint64_t unit) {
  return value / unit * unit;
}

inline bool is_page_aligned(const std::byte* address) {
  return reinterpret_cast<std::uintptr_t>(address) % kPageBytes == 0;
}

class BufferPool;

class Buffer {
 public:
  Buffer() = default;
  Buffer(const Buffer& other) : block_(other.block_) {
    if (block_ != nullptr) ++block_->references;
  }
  Buffer(Buffer&& other) noexcept : block_(std::exchange(other.block_, nullptr)) {}
  Buffer& operator=(Buffer other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }
  ~Buffer() {
    if (block_ != nullptr && --block_->references == 0) release();
  }

  explicit operator bool() const { return block_ != nullptr; }
  [[nodiscard]] std::byte* data() const { return block_->data; }
  [[nodiscard]] std::size_t size() const { return block_->size; }
  [[nodiscard]] std::span<std::byte> bytes() const { return {data(), size()}; }
  [[nodiscard]] bool is_borrowed() const;

 private:
  friend BufferPool;

  struct Slab;
  struct Loose;
  struct Block {
    Slab* slab = nullptr;  // Null if it is a Loose one.
    std::byte* data = nullptr;
    std::uint32_t size = 0;
    std::uint32_t references = 0;
  };

  explicit Buffer(Block* block) : block_(block) { ++block->references; }
  void release();

  Block* block_ = nullptr;
};

// Keeps freed buffers for reuse, until trim() finds that nobody wants them. It outlives them.
class BufferPool {
 public:
  BufferPool();
  ~BufferPool();
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;

  Buffer allocate(std::size_t size);  // With any contents.
  Buffer allocate_zeroed(std::size_t size);
  // A copy of `contents`, padded with zeros to a multiple of `unit`.
  Buffer allocate_copy(Bytes contents, std::size_t unit);
  // Whole pages of someone else's memory, whose owner it keeps alive.
  static Buffer borrow(std::span<std::byte> pages, std::shared_ptr<void> owner);
  // For what is kept for long: one borrowed page would keep all of its owner's.
  Buffer copy_if_borrowed(Buffer buffer);
  // For reading bytes that nobody looks at. All callers share one buffer of each size.
  Buffer scratch(std::size_t size);

  // Gives the kernel back the memory that has lain unused since the call before.
  void trim();
  // Whether two calls of trim() would give any back.
  [[nodiscard]] bool has_surplus() const { return empty_slabs_ > 0; }
  // All that it holds for buffers of up to 1 MiB, in use or not.
  [[nodiscard]] std::size_t held_bytes() const;

 private:
  friend Buffer;

  // Sizes from one page to 1 MiB come from slabs. Larger ones are rare, and come from the heap.
  static constexpr std::size_t kSizeClasses = 9;

  // The slabs of one size. The first with room serves, so that the last ones empty as demand falls.
  struct Shelf {
    std::vector<std::unique_ptr<Buffer::Slab>> slabs;
    std::size_t first_with_room = 0;  // No earlier one has any.
  };

  Buffer::Block* take(std::size_t size_class);
  void put_back(Buffer::Block* block);

  std::array<Shelf, kSizeClasses> shelves_;
  std::size_t small_slabs_ = 0;
  std::size_t empty_slabs_ = 0;  // Not counting small ones, which stay.
  std::map<std::size_t, Buffer> scratch_;
};

}  // namespace eplog
