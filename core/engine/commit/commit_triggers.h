// Queues a commit whenever one is due, and otherwise the steps of a full checkpoint.
//
// It owns nothing. It waits for each of the conditions that due() looks at.
#pragma once

#include "engine/commit/committer.h"

namespace eplog {

class CommitTriggers {
 public:
  struct Watched {
    const Members& members;
    const Membership& membership;
    const LogState& log_state;
    const Directory& directory;
    const HeaderCopies& copies;
    const CheckpointWriter& checkpoints;
    const Admission& admission;
    const HostActivity& hosts;
  };

  CommitTriggers(const Basics& basics, Watched watched, Committer& committer)
      : basics_(basics), watched_(watched), committer_(committer), options_changed_(basics.loop) {}

  // Runs until the array faults.
  Task<> run();
  void note_new_options() { options_changed_.notify(); }

 private:
  [[nodiscard]] std::optional<CommitOrders> due() const;
  [[nodiscard]] Time idle_deadline() const;

  const Basics& basics_;
  Watched watched_;
  Committer& committer_;
  Signal options_changed_;
};

}  // namespace eplog
