#include "repair/seating.h"

#include <fmt/core.h>

namespace eplog {
namespace {

constexpr Time kReopenDelay = std::chrono::milliseconds(20);

}  // namespace

Task<Seating::Change> Seating::begin_change() {
  Semaphore::Units units = co_await line_.take();
  co_return Change(std::move(units), change_ended_);
}

// A member that was just taken out stays open until the device has returned its operations.
Task<Candidate> Seating::open_when_released(std::string path) const {
  const Time timeout = basics_.options.member_timeout;
  const Time deadline = basics_.loop.now() + timeout;
  while (true) {
    Candidate candidate = co_await inspect(basics_.loop, path, Access::read_write, timeout);
    const bool is_busy = !candidate.drive && candidate.open_error.code == ErrorCode::busy;
    if (!is_busy || basics_.loop.now() >= deadline || basics_.faulted()) co_return candidate;
    co_await basics_.loop.sleep(kReopenDelay);
  }
}

Result<> Seating::check_fit(Role role, const Candidate& candidate) const {
  if (!candidate.drive) return failure(candidate.open_error);
  const std::uint64_t needed = basics_.geometry.least_device_bytes(role);
  if (candidate.drive->size_bytes() < needed) {
    return failure(ErrorCode::invalid,
                   fmt::format("{} has {} bytes, and this member needs {}; use a larger device",
                               candidate.path, candidate.drive->size_bytes(), needed));
  }
  return {};
}

// A device that is readmitted keeps its id, its labels and its history.
void Seating::seat(MemberIndex index, Candidate candidate, bool readmitted) {
  check(changing(), "one change of seats at a time");
  const Member& old = members_[index];
  const bool returns = candidate.label && candidate.salt == basics_.salt &&
                       candidate.label->device_id() == old.seat.device_id;

  Member newcomer{
      .seat = {.device_id = readmitted ? old.seat.device_id : basics_.loop.environment().random(),
               .joined = membership_.label().generation + 1,
               .state = MemberState::rebuilding,
               .returns = readmitted,
               .path_sum = path_sum(candidate.path)},
      .status = readmitted ? old.status : MemberStatus{.role = old.status.role},
      .drive = std::move(candidate.drive),
      .identity = candidate.identity};
  newcomer.status.path = candidate.path;
  newcomer.status.reason = "being rebuilt";
  if (returns) newcomer.status.lifetime_written_bytes = old.status.lifetime_written_bytes;
  if (readmitted) {
    newcomer.next_label_slot = 1 - candidate.label_slot;
    newcomer.discards = old.discards;
    newcomer.relapses = old.relapses;
    if (candidate.identity == old.identity) newcomer.missed = old.missed;
  }
  // A missing member may have been shown with this path.
  for (const MemberIndex other : members_.all()) {
    if (other != index && members_[other].status.path == candidate.path &&
        !members_.in_service(other)) {
      members_.set_path(other, readmitted ? old.status.path : "");
    }
  }

  // The next oldest SSD takes over the largest share of parity, and the fresh one the smallest.
  if (basics_.geometry.has_shares() && !returns &&
      index == basics_.placement.holder_of_largest_share(directory_.shift())) {
    batcher_.seal();
    directory_.set_shift(Shift((directory_.shift().value + 1) % basics_.geometry.ssds));
    membership_.set_shift(directory_.shift());
  }
  members_.put_in(index, std::move(newcomer));
  basics_.health.report(
      {EventKind::rebuild_started, candidate.path, "rebuilding " + candidate.path});
}

Task<Result<MemberIndex>> Seating::find_member(std::string path) const {
  const std::vector<MemberIndex> all = members_.all();
  for (const MemberIndex index : all) {
    if (members_[index].status.path == path) co_return index;
  }
  if (path.empty()) co_return failure(ErrorCode::not_found, "no member is missing without a path");

  const Time timeout = basics_.options.member_timeout;
  const std::string wanted = co_await identify_device(basics_.loop, path, timeout);
  for (const MemberIndex index : all) {
    std::string identity = members_[index].identity;
    if (const std::string own = members_[index].status.path;
        !members_.in_service(index) && !own.empty()) {
      identity = co_await identify_device(basics_.loop, own, timeout);
    }
    if (identity == wanted) co_return index;
  }
  co_return failure(ErrorCode::not_found,
                    fmt::format("{} is not a member; eplogctl status lists them", path));
}

Task<Result<>> Seating::take_offline(MemberIndex index, std::string reason) {
  if (!members_.in_service(index)) co_return Result<>{};
  const Result<> committed = co_await committer_.commit(&CommitCounts::repair);
  if (!committed) co_return committed;
  if (members_.online(index) && basics_.geometry.role_of(index) == Role::ssd &&
      members_.lost_ssds() >= basics_.geometry.parity) {
    co_return failure(ErrorCode::invalid,
                      fmt::format("the array cannot do without {}; first replace {}",
                                  members_[index].status.path, members_.describe_lost()));
  }
  members_.take_out(index, MemberState::offline, reason);
  co_await membership_.wait_until_recorded();
  co_return basics_.health.result();
}

Task<Result<>> Seating::keep_offline(MemberIndex index) {
  const std::string reason = "on request";
  const Result<> taken = co_await take_offline(index, reason);
  if (!taken) co_return taken;
  members_.keep_out(index, reason);
  co_await membership_.wait_until_recorded();
  co_return basics_.health.result();
}

Task<Result<>> Seating::replace(MemberIndex index, std::string path, bool force) {
  const Time timeout = basics_.options.member_timeout;
  const std::string reason = "being replaced";
  Candidate candidate =
      co_await inspect(basics_.loop, path, Access::read_write, timeout, kTimeoutsUntilFailed);
  members_.note_lingering(path, candidate.outstanding);
  if (!candidate.drive && candidate.open_error.code == ErrorCode::busy &&
      (path == members_[index].status.path || candidate.identity == members_[index].identity)) {
    const Result<> released = co_await take_offline(index, reason);
    if (!released) co_return released;
    candidate = co_await open_when_released(path);
  }
  Result<> result = check_fit(basics_.geometry.role_of(index), candidate);
  const std::optional<std::uint64_t> own_salt = basics_.salt;
  if (result && !force) result = co_await require_blank(candidate, own_salt);
  if (result) result = co_await take_offline(index, reason);
  // The old member's loss is on record before its seat is given away.
  if (result) co_await membership_.wait_until_recorded();
  if (result) result = basics_.health.result();
  if (result) result = co_await erase_identity(basics_.loop, candidate, force);
  if (result) result = basics_.health.result();
  if (!result) co_return result;

  seat(index, std::move(candidate), false);
  co_await membership_.wait_until_recorded();
  co_return basics_.health.result();
}

Task<Result<>> Seating::prepare_spare(Role role, std::string path, bool force) {
  if (role == Role::log && basics_.geometry.logs == 0) {
    co_return failure(ErrorCode::invalid, "the array has no log device that a spare could replace");
  }
  const Result<MemberIndex> member = co_await find_member(path);
  if (member) {
    co_return failure(
        ErrorCode::invalid,
        fmt::format("{} is a member; to rebuild on a new device there, use eplogctl replace",
                    path));
  }
  Candidate candidate = co_await inspect(basics_.loop, path, Access::read_write,
                                         basics_.options.member_timeout, kTimeoutsUntilFailed);
  members_.note_lingering(path, candidate.outstanding);
  if (const Result<> fits = check_fit(role, candidate); !fits) co_return fits;
  const std::optional<std::uint64_t> own_salt = basics_.salt;
  const Result<> blank = co_await require_blank(candidate, own_salt);
  if (blank || !force) co_return blank;
  co_return co_await erase_identity(basics_.loop, candidate, true);
}

Task<Result<>> Seating::readmit(MemberIndex index, Candidate candidate) {
  const Result<> fits = check_fit(basics_.geometry.role_of(index), candidate);
  if (!fits) co_return fits;
  const bool absence_is_recorded = co_await membership_.wait_until_recorded();
  if (absence_is_recorded) seat(index, std::move(candidate), true);
  co_await membership_.wait_until_recorded();
  co_return basics_.health.result();
}

}  // namespace eplog
