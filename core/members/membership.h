// Owns the labels, and keeps them in step with the members' states.
//
// Nothing is acknowledged on the strength of the log while a change is unrecorded, so a member that
// missed a write can never pass for current. A change takes two rounds of label writes:
//
//   1. The next generation, with the seats as they were. This finds out who else has gone, so that
//      members that drop out together are not written off one by one.
//   2. The generation after that, with the seats as they are. It outranks whatever an interrupted
//      change left on a member that is now away, since that is at most one generation ahead:
//      a start first brings every member level with the newest.
//
// Seats from which the array could not start are never recorded.
//
// Waits for: a change of seats, and for the log to close if those seats need it closed.
// Wakes: now_recorded().
#pragma once

#include <eplog/async/semaphore.h>

#include "members/log_state.h"
#include "members/members.h"

namespace eplog {

class Membership {
 public:
  Membership(const Basics& basics, Members& members, const LogState& log_state, Label label)
      : basics_(basics),
        members_(members),
        log_state_(log_state),
        label_(std::move(label)),
        shift_(label_.shift),
        line_(basics.loop, 1),
        now_recorded_(basics.loop) {}

  // Records every change of seats, until the array faults.
  Task<> run();

  [[nodiscard]] const Label& label() const { return label_; }
  [[nodiscard]] bool recorded() const { return recorded_revision_ == members_.revision(); }
  [[nodiscard]] const Signal& now_recorded() const { return now_recorded_; }
  // False if the array faults first.
  Task<bool> wait_until_recorded() const;

  // The members that are online both now and in the durable labels.
  [[nodiscard]] Mask online() const { return members_.online() & recorded_online_; }
  // Whether a root may leave the log open. A start counts only on members that the labels vouch
  // for.
  [[nodiscard]] bool log_may_be_open() const { return members_.log_protects_with(online()); }
  // Whether a write that is in the log can be found and decoded after a crash.
  [[nodiscard]] bool log_is_trusted() const {
    return log_state_.is_replayed() && members_.log_protects() && recorded();
  }
  // Whether more members are gone than the log covers, and their loss is not on record. What only
  // they hold is then not given up: the next commit either does without them, or faults the array.
  [[nodiscard]] bool awaits_lost_members() const {
    return members_.lost() > basics_.geometry.parity && !recordable() && !basics_.how.accept_loss &&
           !basics_.how.read_only;
  }

  // Writes both rounds, and again if a member fails meanwhile.
  Task<> record() { return record_from(0); }
  // The same for seats that the array is known to start from, whatever the state of the log.
  Task<> record_start();
  // Records what the array holds from now on.
  Task<> record_contents(Contents contents);
  // It is recorded with the next change.
  void set_shift(Shift shift) { shift_ = shift; }

  // Counts a checksum error for each damaged label, and returns how many there are.
  Task<unsigned> verify();

 private:
  // False while the log is needed but no longer protects. A commit ends that, or faults the array.
  [[nodiscard]] bool recordable() const { return log_state_.closed() || members_.log_protects(); }
  Task<> record_from(std::uint64_t vouched_revision);
  Task<> write_round();

  const Basics& basics_;
  Members& members_;
  const LogState& log_state_;
  Label label_;
  Shift shift_;
  std::uint64_t recorded_revision_ = 0;
  Mask recorded_online_ = members_.online();
  Semaphore line_;
  Signal now_recorded_;
};

}  // namespace eplog
