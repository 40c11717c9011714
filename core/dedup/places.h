// Knows which places are in use, and hands out free ones.
//
// None of this is on disk: a start finds them in the map, so the two cannot disagree.
#pragma once

#include <eplog/layer.h>

#include <cstdint>
#include <vector>

#include "dedup/free_set.h"
#include "dedup/holes.h"
#include "dedup/layout.h"
#include "dedup/zeroed_array.h"

namespace eplog::dedup {

class Places {
 public:
  using Version = std::uint32_t;

  Places(const Blocks& blocks, const Layout& layout);
  static std::uint64_t memory_bytes(const Layout& layout);

  [[nodiscard]] bool in_use(Place place) const { return !free_places_.contains(index_of(place)); }
  [[nodiscard]] std::uint64_t free() const { return free_places_.size(); }
  [[nodiscard]] std::uint64_t used() const { return layout_.places - free(); }
  [[nodiscard]] std::uint64_t stripe_places() const { return stripe_places_; }
  [[nodiscard]] std::uint64_t free_in_whole_stripes() const {
    return free_stripes_.size() * stripe_places_;
  }

  // Takes a place; one must be free. It fills whole free stripes while there
  // are any, so that new chunks share their parity however the duplicates fell among them.
  Place allocate();
  void set_in_use(Place place, bool is_used);
  void clear();

  // If a place is in use and its version is what it was before a read, the read is still true.
  [[nodiscard]] Version version(Place place) const { return versions_[version_index(place)]; }
  void note_written(Place place) { ++versions_[version_index(place)]; }

  Holes holes;

 private:
  void open_stripe(std::uint64_t stripe);
  [[nodiscard]] std::uint64_t version_index(Place place) const {
    return index_of(place) % versions_.size();
  }

  const Blocks& blocks_;
  const Layout& layout_;
  std::uint64_t stripe_places_;    // k
  ZeroedArray<Version> versions_;  // Places share them, which at worst costs a second read.
  FreeSet free_places_;
  FreeSet free_stripes_;
  std::vector<Place> open_;  // The rest of the stripe that is being filled, last place first.
};

}  // namespace eplog::dedup
