// Keeps the labels in step with the members' states.
//
// Nothing is acknowledged on the strength of the log while a change is unrecorded, so a member that
// missed a write can never pass for current. A change takes two rounds of label writes:
//
//   1. The next generation, with the seats as they were. This finds out who else has gone, so that
//      members that drop out together are not written off one by one.
//   2. The generation after that, with the seats as they are. It outranks whatever an interrupted
//      change left on a member that is now away, since that is at most one generation ahead:
//      an opening first brings every member level with the newest.
//
// Seats from which the array could not start are never recorded.
#pragma once

#include <eplog/async/semaphore.h>

#include "format/label.h"
#include "members/members.h"

namespace eplog {

class Membership {
 public:
  Membership(Signal& changes, Members& members, Label label)
      : shift(label.shift),
        changes_(changes),
        members_(members),
        label_(std::move(label)),
        turn_(members.loop(), 1) {}

  [[nodiscard]] const Label& label() const { return label_; }
  [[nodiscard]] bool recorded() const { return recorded_revision_ == members_.revision(); }
  // False while the log is needed but no longer protects. A commit ends that, or faults the array.
  [[nodiscard]] bool recordable() const { return log_closed || members_.log_protects(); }

  // The members that are online both now and in the durable labels.
  [[nodiscard]] Mask online() const { return members_.online() & recorded_online_; }
  // Whether a root may leave the log open. A start counts only on members that the labels vouch
  // for.
  [[nodiscard]] bool log_may_be_open() const { return members_.log_protects_with(online()); }

  // Writes both rounds, and again if a member fails meanwhile.
  Task<> record() { return record_from(0); }
  // The same for seats that the array is known to start from, whether or not they are recordable().
  Task<> record_opening();
  // Records what the array holds from now on.
  Task<> record_contents(Contents contents);
  // Waits for the record() that the engine starts after any change. False if the array faults.
  Task<bool> wait_until_recorded();

  // Counts a checksum error for each damaged label, and returns how many there are.
  Task<unsigned> verify();

  bool log_closed = false;  // The durable root says so, and no root on its way says otherwise.
  Shift shift;              // Recorded with the next change.

 private:
  Task<> record_from(std::uint64_t vouched_revision);
  Task<> write_round();

  Signal& changes_;
  Members& members_;
  Label label_;
  std::uint64_t recorded_revision_ = 0;
  Mask recorded_online_ = members_.online();
  Semaphore turn_;
};

}  // namespace eplog
