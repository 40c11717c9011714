// Ties a commit's speed to the hosts': it hurries when they need its space, and otherwise leaves
// them most of the devices.
//
// Owns: how far the running commit has got, which it passes on to admission.
// Waits for: the end of a rest, or whatever makes the commit more urgent.
#pragma once

#include "engine/read/host_activity.h"
#include "engine/write/admission.h"

namespace eplog {

class CommitPace {
 public:
  CommitPace(const Basics& basics, const Members& members, const Membership& membership,
             const Directory& directory, Admission& admission, const HostActivity& hosts)
      : basics_(basics),
        members_(members),
        membership_(membership),
        directory_(directory),
        admission_(admission),
        hosts_(hosts) {}

  // At the freeze. An urgent commit never rests.
  void begin(bool urgent);
  // The sum of what advance() will be given.
  void set_total(std::uint64_t steps) { total_steps_ = std::max<std::uint64_t>(steps, 1); }
  // Reports work done, lets more writes in, and may rest.
  Task<> advance(std::uint64_t steps);
  // Once the commit has freed its space.
  void end() { admission_.commit_ended(); }

  // Whether hosts are busy and the commit is ahead of them, so that it should take small steps.
  [[nodiscard]] bool is_gentle() const {
    return priority() == Priority::beside_hosts && may_rest();
  }
  // For the next step's transfers.
  [[nodiscard]] Priority priority() const;

 private:
  [[nodiscard]] bool may_rest() const;

  const Basics& basics_;
  const Members& members_;
  const Membership& membership_;
  const Directory& directory_;
  Admission& admission_;
  HostWatch hosts_;

  std::uint64_t total_steps_ = 1;
  std::uint64_t done_steps_ = 0;
  bool urgent_ = false;
  Time resumed_{};
};

}  // namespace eplog
