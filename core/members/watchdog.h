// Decides how long the array waits for a member that is silent.
//
// One that the array can do without is taken out after the member timeout, so that it holds hosts
// up no longer. While more are silent than that, as in the reset of a controller, taking some out
// would gain nothing. So all are waited for, and when some answer, the rest get a new timeout.
//
// It waits for nothing and wakes nobody: the drives call it at each tick of their silence.
#pragma once

#include <array>

#include "members/log_state.h"
#include "members/members.h"

namespace eplog {

class Watchdog {
 public:
  Watchdog(const Basics& basics, Members& members, const LogState& log_state);

  // Without patience, a silence that is long enough to be a failure faults the array. There is none
  // until the start, nor from the stop on, since a caller's thread waits then.
  void set_patient(bool patient) { patient_ = patient; }
  // It must finish before destruction, once the array has faulted.
  Task<> stop() { return probes_.drain(); }

  // The members that have owed an answer for a good part of the timeout.
  [[nodiscard]] Mask silent() const;

 private:
  [[nodiscard]] bool can_do_without(Mask silent) const;
  void on_silence(MemberIndex index);
  Detached probe(MemberIndex ssd, Gate::Pass pass);

  const Basics& basics_;
  Members& members_;
  const LogState& log_state_;
  Gate probes_;
  // For how many ticks of each member's silence the array could not have done without it.
  std::array<unsigned, kMaxSsds + kMaxLogs> excused_ticks_{};
  bool patient_ = false;
};

}  // namespace eplog
