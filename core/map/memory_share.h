// An array's share of the process's RAM, taken when it opens and kept to while it runs.
//
// It must have room for its working set, for the least that its layer needs and, if it is to be
// written, for the page index and the slots of a full LUN. What else it may use goes first to the
// layer, then to the changes that wait to be merged and to mirrored chunks, which both save wear,
// and last to the cache of leaves, which saves reads.
#pragma once

#include <eplog/environment.h>

#include "format/geometry.h"

namespace eplog {

struct MemoryNeeds {
  MemoryNeeds(const Geometry& geometry, bool read_only);

  std::uint64_t least_bytes;
  std::uint64_t waiting_bytes;  // With less, pages are merged more often than they should be.
  std::uint64_t mirror_bytes;
  std::uint64_t whole_map_bytes;
};

struct LayerNeeds {
  std::uint64_t least_bytes = 0;
  std::uint64_t more_bytes = 0;  // What it could use besides.
  bool grows = false;            // It claims what it needs as it goes.
};

// What an array may use, before other arrays are counted.
std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment);

class MemoryShare {
 public:
  MemoryShare() = default;
  MemoryShare(const MemoryShare&) = delete;
  MemoryShare& operator=(const MemoryShare&) = delete;
  ~MemoryShare();

  Result<> take(const MemoryNeeds& needs, const LayerNeeds& layer, const ArrayOptions& options,
                Environment& environment);
  // Raises the layer's part to so much, if there is room.
  bool claim_for_layer(std::uint64_t total_bytes);

  [[nodiscard]] std::uint64_t layer_bytes() const { return layer_bytes_; }
  [[nodiscard]] std::uint64_t waiting_bytes() const { return waiting_bytes_; }
  [[nodiscard]] std::uint64_t mirror_bytes() const { return mirror_bytes_; }
  [[nodiscard]] std::uint64_t cache_bytes() const { return cache_bytes_; }
  // The layer's part, and what the array could still take.
  [[nodiscard]] std::uint64_t spare_bytes() const;

 private:
  [[nodiscard]] std::uint64_t untaken_bytes() const;

  std::uint64_t machine_bytes_ = 0;
  std::uint64_t limit_bytes_ = 0;
  std::uint64_t taken_bytes_ = 0;
  std::uint64_t layer_bytes_ = 0;
  std::uint64_t waiting_bytes_ = 0;
  std::uint64_t mirror_bytes_ = 0;
  std::uint64_t cache_bytes_ = 0;
};

}  // namespace eplog
