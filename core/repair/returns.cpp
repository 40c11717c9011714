#include "repair/returns.h"

namespace eplog {
namespace {

constexpr Time kLookInterval = std::chrono::seconds(1);
// Each return costs commits, and an SSD's a full checkpoint. So a member that goes again this soon
// waits twice as long as the last time.
constexpr Time kRelapseTime = std::chrono::minutes(10);
constexpr Time kLongestDelay = std::chrono::seconds(256);
constexpr unsigned kRelapsesUntilFailed = 8;
// For a path at which something else answers.
constexpr Time kStrangerInterval = std::chrono::seconds(60);

}  // namespace

bool Returns::is_expected(MemberIndex index) const {
  const Member& member = members_[index];
  return !member.in_service() && member.seat.returns;
}

Task<> Returns::run() {
  Loop& loop = basics_.loop;
  const std::vector<MemberIndex> all = members_.all();
  const auto ending = [&] { return stopping_.is_set() || basics_.faulted(); };
  const auto is_awaited = [&](MemberIndex index) {
    return absences_.at(index.value).fails_at || is_expected(index);
  };
  while (!ending()) {
    if (std::ranges::none_of(all, is_awaited)) {
      co_await basics_.health.wait(members_.seats_changed(), stopping_.signal());
      continue;
    }
    for (const MemberIndex index : all) {
      if (!ending()) co_await attend_to(index);
    }
    const Time next_look = loop.now() + kLookInterval;
    while (loop.now() < next_look && !ending())
      co_await basics_.health.wait_until(next_look, stopping_.signal());
  }
}

Task<> Returns::attend_to(MemberIndex index) {
  Loop& loop = basics_.loop;
  Absence& absence = absences_.at(index.value);
  if (!is_expected(index)) {
    absence.fails_at.reset();
    co_return;
  }
  if (!absence.fails_at) {
    const bool relapsed = loop.now() - absence.last_return < kRelapseTime;
    absence.delay = std::clamp(relapsed ? 2 * absence.delay : Time(), kLookInterval, kLongestDelay);
    absence.next_look = loop.now() + absence.delay;
    absence.fails_at =
        absence.next_look + (kTimeoutsUntilFailed - 1) * basics_.options.member_timeout;
  }
  const Member& member = members_[index];
  if (member.paused &&
      (loop.now() >= *absence.fails_at || member.relapses >= kRelapsesUntilFailed)) {
    members_.give_up_on(index);
  }
  const std::string& path = member.status.path;
  if (loop.now() >= absence.next_look && !path.empty() && !members_.lingers(path)) {
    co_await look_at_path_of(index);
  }
}

std::optional<MemberIndex> Returns::seat_of(const Candidate& candidate) const {
  if (!candidate.label || candidate.salt != basics_.salt) return std::nullopt;
  const MemberIndex seat = candidate.label->own_seat;
  const bool is_ours = seat.value < basics_.geometry.members() && is_expected(seat) &&
                       candidate.label->device_id() == members_[seat].seat.device_id;
  return is_ours ? std::optional(seat) : std::nullopt;
}

// It peeks first, so that another's disk is never held.
Task<> Returns::look_at_path_of(MemberIndex index) {
  Loop& loop = basics_.loop;
  const Time timeout = basics_.options.member_timeout;
  const std::string path = members_[index].status.path;
  Candidate candidate = co_await inspect(loop, path, Access::peek, timeout);
  members_.note_lingering(path, candidate.outstanding);
  if (!candidate.label && candidate.label.error().code == ErrorCode::io) co_return;
  if (!seat_of(candidate)) {
    absences_.at(index.value).next_look = loop.now() + kStrangerInterval;
    co_return;
  }

  const Seating::Change change = co_await seating_.begin_change();
  candidate = co_await inspect(loop, path, Access::read_write, timeout);
  members_.note_lingering(path, candidate.outstanding);
  if (const std::optional<MemberIndex> seat = seat_of(candidate); seat && candidate.drive) {
    const Result<> seated = co_await seating_.readmit(*seat, std::move(candidate));
    if (!seated) {
      // It is this path that waits. The seat may be shown with another, where a sound member is.
      absences_.at(index.value).next_look = loop.now() + kStrangerInterval;
      co_return;
    }
    Absence& absence = absences_.at(seat->value);
    absence.last_return = loop.now();
    absence.fails_at.reset();
  }
}

}  // namespace eplog
