// Reads and writes many chunks at once, with neighbours on a member merged into one operation.
#pragma once

#include <span>
#include <vector>

#include "members/members.h"

namespace eplog {

struct ChunkIo {
  enum class Verdict : std::uint8_t {
    pending,
    good,
    absent,      // Its member is out of service.
    unreadable,  // A bad sector.
    mismatch,    // Read, but not what its checksum says.
    doubtful,    // Read, and its CRC matches, but it or another chunk of its code word is wrong.
  };

  MemberIndex member;
  std::uint64_t offset = 0;
  Checksum checksum = 0;
  bool is_crc = false;  // As in an Entry.
  bool is_parity = false;
  Buffer data;  // A read goes here, or to a new one. It stays set only if the verdict is good.
  Verdict verdict = Verdict::pending;

  [[nodiscard]] bool good() const { return verdict == Verdict::good; }
};

using ChunkIos = RecycledVector<ChunkIo*>;

Task<> read_chunks(Members& members, ChunkIos chunks, Priority priority);
Task<> write_chunks(Members& members, ChunkIos chunks, Priority priority);

inline ChunkIos pointers_to(std::span<ChunkIo> chunks) {
  ChunkIos pointers;
  pointers.reserve(chunks.size());
  for (ChunkIo& chunk : chunks) pointers.push_back(&chunk);
  return pointers;
}

}  // namespace eplog
