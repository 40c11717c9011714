// The order in which a commit takes its stripes.
//
// That is the order of the LUN, unless SSDs are lost. Their new chunks can be had only from the
// log, and a hard disk must be read in the order that it was written. So the stripes that need the
// log come first, each as soon as its last chunk has been decoded. Earlier chunks of the same
// stripe wait in RAM, and stripes for which that has no room wait for another pass over the log.
#pragma once

#include <deque>
#include <vector>

#include "map/epoch.h"
#include "members/basics.h"

namespace eplog {

struct CommitStep {
  std::vector<std::uint32_t> to_decode;  // Versions of the epoch, in the order of the log.
  std::vector<StripeNumber> stripes;     // Ascending.
  std::vector<std::uint32_t> to_drop;    // Decoded by now, and not needed after this step.
};

// `stripes` are dirty in the epoch, and ascending.
std::deque<CommitStep> plan_commit(const Basics& basics, const Epoch& epoch,
                                   std::vector<StripeNumber> stripes, Mask lost_ssds);

}  // namespace eplog
