// Tells the SSDs about large stretches that commits have emptied.
//
// Slots that overwrites free are soon written again, and discarding them would only cost time. So
// this runs after unmaps, when the array is quiet, or once a lot has piled up. Each SSD goes at its
// own pace, and no write waits for a discard.
//
// Owns: which SSDs are to be discarded.
// Waits for: the end of a commit, and the SSDs.
#pragma once

#include "engine/read/host_activity.h"
#include "map/space.h"
#include "members/members.h"

namespace eplog {

class Discarder {
 public:
  Discarder(const Basics& basics, Members& members, Space& space, const HostActivity& hosts)
      : basics_(basics),
        members_(members),
        space_(space),
        hosts_(hosts),
        wanted_changed_(basics.loop) {}

  // Runs until the array faults.
  Task<> run();
  void commit_ended(bool is_good_moment);
  // Waits for what is pending, but not beyond the member timeout.
  Task<> finish() const;

 private:
  Task<> run(MemberIndex ssd);
  Task<bool> discard_some(MemberIndex ssd);

  const Basics& basics_;
  Members& members_;
  Space& space_;
  const HostActivity& hosts_;
  Mask wanted_ = 0;
  Signal wanted_changed_;
};

}  // namespace eplog
