// An array's share of the process's RAM, taken when it opens and kept to while it runs.
//
// It must have room for its working set and, if it is to be written, for the page index and the
// slots of a full LUN. What else it may use goes first to the changes that wait to be merged, which
// saves wear, and then to the cache of leaves, which saves reads.
#pragma once

#include <eplog/environment.h>

#include "format/geometry.h"

namespace eplog {

struct MemoryNeeds {
  MemoryNeeds(const Geometry& geometry, bool read_only);

  std::uint64_t least_bytes;
  std::uint64_t waiting_bytes;  // With less, pages are merged more often than they should be.
  std::uint64_t whole_map_bytes;
};

// What an array may use, before other arrays are counted.
std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment);

class MemoryShare {
 public:
  MemoryShare() = default;
  MemoryShare(const MemoryShare&) = delete;
  MemoryShare& operator=(const MemoryShare&) = delete;
  ~MemoryShare();

  // `layer_bytes` is what a layer would like, and is served before the changes and the cache.
  Result<> take(const MemoryNeeds& needs, std::uint64_t layer_bytes, const ArrayOptions& options,
                Environment& environment);

  [[nodiscard]] std::uint64_t waiting_bytes() const { return waiting_bytes_; }
  [[nodiscard]] std::uint64_t cache_bytes() const { return cache_bytes_; }
  // What the engine leaves of all that the array may use.
  [[nodiscard]] std::uint64_t spare_bytes() const { return spare_bytes_; }

 private:
  std::uint64_t taken_bytes_ = 0;
  std::uint64_t waiting_bytes_ = 0;
  std::uint64_t cache_bytes_ = 0;
  std::uint64_t spare_bytes_ = 0;
};

}  // namespace eplog
