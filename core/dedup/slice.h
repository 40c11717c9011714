// The one way in which chunks of the LUN change: a slice at a time.
#pragma once

#include "dedup/matcher.h"

namespace eplog::dedup {

// Consecutive chunks, which the caller has locked. They lie in one page of the map, unless the
// slice is atomic.
struct Slice {
  std::uint64_t first = 0;
  std::span<Incoming> chunks;
  bool atomic = false;
  // It may use up the reserve: zeroing part of a shared chunk needs a place even on a full LUN.
  bool unmaps = false;
};

// Stages the slice. Returns false for lack of space; one that is not atomic may be partly done.
Task<bool> put(Volume& volume, Slice slice);

}  // namespace eplog::dedup
