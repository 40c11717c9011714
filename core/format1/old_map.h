// Presents the map of a format 1 array as leaves, so that the engine can serve it as it is, or
// migrate it by merging every page.
//
// The frames have no index. So it keeps a window of leaves, as large as RAM allows, and reads all
// the frames again for a leaf outside it. The engine goes through the map in order.
//
// Owns: that window. Waits for: the members.
#pragma once

#include <map>

#include "format1/areas.h"
#include "map/paged_map.h"
#include "members/members.h"

namespace eplog::format1 {

class OldMap final : public LeafSource {
 public:
  struct Contents {
    Ledger ledger;
    std::vector<PageNumber> pages;  // Those that any frame names, in order.
    Mask lack_last_frame = 0;
  };

  OldMap(Members& members, std::vector<Area> areas, std::uint64_t window_bytes);

  // Reads the frames for the first time.
  Task<Result<Contents>> open();
  // It faults the array if the frames can no longer be read.
  Task<Found> read(LeafNumber number, PagePlace place, Use use) override;
  [[nodiscard]] bool needs_order() const override {
    return first_.value > 0 || end_.value < UINT64_MAX;
  }

 private:
  Task<Result<Contents>> scan(LeafNumber first);
  void note(const StripeUpdate& update);

  Members& members_;
  PageFormat format_;
  std::vector<Area> areas_;
  std::uint64_t window_bytes_;
  Semaphore scanning_;
  LeafNumber first_;
  LeafNumber end_;
  std::map<LeafNumber, Leaf> window_;  // Without the leaves that no frame names.
};

}  // namespace eplog::format1
