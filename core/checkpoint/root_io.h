// Writes the root to every SSD, and finds the newest again.
#pragma once

#include "format/root.h"
#include "members/members.h"

namespace eplog {

// Returns once it is durable on every SSD that is still in service.
Task<> write_root(Members& members, std::uint64_t number, std::vector<std::byte> encoded);
// Gives the SSDs of format 1 a copy of their roots in the anchor, before their labels lead there.
Task<> move_roots_to_anchors(Members& members);

struct FoundRoot {
  Root root;
  std::vector<std::byte> bytes;
  Mask without = 0;  // The online SSDs that lack it.
  // Some SSD has an intact root in the other place. If none has, a newer one may have been there.
  bool certainly_newest = false;
  unsigned damaged_copies = 0;  // Each was counted as a checksum error of its SSD.
  Mask lagging = 0;             // SSDs whose intact roots show that they missed a checkpoint.
};

Task<std::optional<FoundRoot>> read_root(Members& members);

}  // namespace eplog
