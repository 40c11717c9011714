// Fills the members that are being rebuilt, and puts them online.
//
// A new SSD gets each chunk in the slot where the old one had it, so the map does not change. It
// takes all new writes from the moment it joins. One commit then puts everything older into the
// map, and a sweep over the stripes that it lacks does the rest. A log device needs only that
// commit.
//
// Owns: the rebuild's fields of the ledger.
// Waits for: the committer, the sweep, and the labels.
#pragma once

#include "repair/sweep.h"

namespace eplog {

class Rebuilder {
 public:
  Rebuilder(const Basics& basics, Members& members, const Membership& membership,
            Committer& committer, Sweep& sweep, RepairProgress& progress, const Latch& stopping)
      : basics_(basics),
        members_(members),
        membership_(membership),
        committer_(committer),
        sweep_(sweep),
        progress_(progress),
        stopping_(stopping) {}

  // Returns when some are online or gone, when another member has joined, or at the stop.
  Task<> rebuild();
  // Where the rebuild of the present members would go on.
  [[nodiscard]] StripeNumber cursor() const;

 private:
  Task<> put_online(Mask mask);

  const Basics& basics_;
  Members& members_;
  const Membership& membership_;
  Committer& committer_;
  Sweep& sweep_;
  RepairProgress& progress_;
  const Latch& stopping_;
};

}  // namespace eplog
