// Takes members out of a running array, and seats devices in their place, one change at a time.
//
// Owns: the right to change a seat on purpose.
// Waits for: the new device, a commit before a member leaves, and the labels.
// Wakes: change_ended().
#pragma once

#include <string>

#include "engine/commit/committer.h"
#include "members/label_io.h"

namespace eplog {

class Seating {
 public:
  // Held for the whole of a change, from looking at the seats to the labels.
  class Change {
   public:
    Change(Semaphore::Units units, Signal& ended) : units_(std::move(units)), ended_(&ended) {}
    Change(Change&& other) noexcept
        : units_(std::move(other.units_)), ended_(std::exchange(other.ended_, nullptr)) {}
    ~Change() {
      if (ended_ != nullptr) ended_->notify();
    }

   private:
    Semaphore::Units units_;
    Signal* ended_;
  };

  Seating(const Basics& basics, Members& members, Membership& membership, Directory& directory,
          Batcher& batcher, Committer& committer)
      : basics_(basics),
        members_(members),
        membership_(membership),
        directory_(directory),
        batcher_(batcher),
        committer_(committer),
        line_(basics.loop, 1),
        change_ended_(basics.loop) {}

  Task<Change> begin_change();
  [[nodiscard]] bool changing() const { return !line_.unused(); }
  [[nodiscard]] const Signal& change_ended() const { return change_ended_; }

  // By path, or by another name of the same device. An empty path finds a member that has none.
  Task<Result<MemberIndex>> find_member(std::string path) const;

  // The caller of these holds a Change.
  // Commits first. Fails, having changed nothing, if the array cannot do without the member.
  Task<Result<>> keep_offline(MemberIndex index);
  // Seats the device at `path`, to be rebuilt. A member that is still in service stays so unless
  // the new device is fit.
  Task<Result<>> replace(MemberIndex index, std::string path, bool force);
  // Checks that replace() would take the device. With `force`, erases what stands in the way.
  Task<Result<>> prepare_spare(Role role, std::string path, bool force);
  // Seats a member's own device again, to be given what it has missed.
  Task<Result<>> readmit(MemberIndex index, Candidate candidate);

 private:
  Task<Result<>> take_offline(MemberIndex index, std::string reason);
  Task<Candidate> open_when_released(std::string path) const;
  [[nodiscard]] Result<> check_fit(Role role, const Candidate& candidate) const;
  void seat(MemberIndex index, Candidate candidate, bool readmitted);

  const Basics& basics_;
  Members& members_;
  Membership& membership_;
  Directory& directory_;
  Batcher& batcher_;
  Committer& committer_;
  Semaphore line_;
  Signal change_ended_;
};

}  // namespace eplog
