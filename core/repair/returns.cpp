#include "repair/returns.h"

#include "repair/replace.h"

namespace eplog {
namespace {

constexpr Time kLookInterval = std::chrono::seconds(1);
// Each return costs commits, and an SSD's a full checkpoint. So a member that goes again this soon
// waits twice as long as the last time.
constexpr Time kRelapseTime = std::chrono::minutes(10);
constexpr Time kLongestDelay = std::chrono::seconds(256);

}  // namespace

bool Returns::is_expected(MemberIndex index) const {
  const Member& member = context_.members[index];
  return !member.in_service() && member.seat.returns;
}

Task<> Returns::run(const bool& stopping) {
  Loop& loop = context_.loop;
  const std::vector<MemberIndex> all = members_in(first_bits(context_.geometry.members()));
  const auto ending = [&] { return stopping || context_.faulted(); };
  const auto is_awaited = [&](MemberIndex index) {
    return absences_.at(index.value).look_from || is_expected(index);
  };
  while (!ending()) {
    if (std::ranges::none_of(all, is_awaited)) {
      co_await context_.changes.wait();
      continue;
    }
    for (const MemberIndex index : all) {
      if (!ending()) co_await attend_to(index);
    }
    const Time next_look = loop.now() + kLookInterval;
    while (loop.now() < next_look && !ending()) co_await context_.changes.wait_until(next_look);
  }
}

Task<> Returns::attend_to(MemberIndex index) {
  Loop& loop = context_.loop;
  Absence& absence = absences_.at(index.value);
  if (!is_expected(index)) {
    absence.look_from.reset();
    co_return;
  }
  if (!absence.look_from) {
    const bool relapsed = loop.now() - absence.last_return < kRelapseTime;
    absence.delay = std::clamp(relapsed ? 2 * absence.delay : Time(), kLookInterval, kLongestDelay);
    absence.look_from = loop.now() + absence.delay;
    absence.passed_over = false;
  }
  const Time look_from = *absence.look_from;
  const Member& member = context_.members[index];
  if (loop.now() >= look_from && member.outstanding.expired() && !absence.passed_over &&
      !member.status.path.empty()) {
    co_await look_at_path_of(index);
  }
  const Time failed_at = look_from + (kTimeoutsUntilFailed - 1) * context_.options.member_timeout;
  if (member.paused && (loop.now() >= failed_at || absence.passed_over)) {
    context_.members.give_up_on(index);
  }
}

std::optional<MemberIndex> Returns::seat_of(const Candidate& candidate) const {
  if (!candidate.label || candidate.salt != context_.salt) return std::nullopt;
  const MemberIndex seat = candidate.label->own_seat;
  const bool is_ours = seat.value < context_.geometry.members() && is_expected(seat) &&
                       candidate.label->device_id() == context_.members[seat].seat.device_id;
  return is_ours ? std::optional(seat) : std::nullopt;
}

// It peeks first, so that another's disk is never held.
Task<> Returns::look_at_path_of(MemberIndex index) {
  Loop& loop = context_.loop;
  const Time timeout = context_.options.member_timeout;
  const std::string path = context_.members[index].status.path;
  Candidate candidate = co_await inspect(loop, path, Access::peek, timeout);
  if (candidate.silent) context_.members[index].outstanding = candidate.outstanding;
  if (!candidate.label && candidate.label.error().code == ErrorCode::io) co_return;
  absences_.at(index.value).passed_over = !seat_of(candidate);
  if (!seat_of(candidate)) co_return;

  const Semaphore::Units turn = co_await seating_.take();
  candidate = co_await inspect(loop, path, Access::read_write, timeout);
  if (const std::optional<MemberIndex> seat = seat_of(candidate); seat && candidate.drive) {
    const Result<> seated = co_await readmit_member(engine_, *seat, std::move(candidate));
    Absence& absence = absences_.at(seat->value);
    absence.passed_over = !seated;
    absence.last_return = loop.now();
    if (seated) absence.look_from.reset();
  }
  context_.changes.notify();
}

}  // namespace eplog
