// Rebuilds the store's tables from its sectors. Only mapped chunks are read, and nothing is
// written.
#pragma once

#include <eplog/layer.h>

#include <unordered_map>
#include <vector>

#include "free_space.h"
#include "location_table.h"

namespace eplog::kv {

// The sectors that the store uses: all, up to 8 PiB.
std::uint64_t store_sectors(const Blocks& blocks);

// A pair that is in the table, but lacks tails.
struct IncompletePair {
  std::uint64_t hash = 0;
  Place place;
  // A whole older version of it, which a crash kept from being erased. The change was then never
  // durable, so this value is one that the key may have. It is not in the table.
  Place predecessor;
};

// Each sector is free, or in the table, or in one of these.
struct Leftovers {
  // Left by a crash.
  std::vector<Place> replaced;  // Pairs that a newer one of their key makes needless.
  Place headless;
  // Left by damage.
  Place unreadable;
  std::unordered_map<std::uint64_t, IncompletePair> incomplete;  // By address.

  std::uint64_t last_serial = 0;

  [[nodiscard]] bool has_damage() const { return !unreadable.empty() || !incomplete.empty(); }
};

// Fills a table and a free space that are empty, and claims the RAM for them.
Task<Result<Leftovers>> survey(Blocks& blocks, LocationTable& table, FreeSpace& free);

}  // namespace eplog::kv
