#include "repair/replace.h"

#include <fmt/core.h>

namespace eplog {
namespace {

constexpr Time kReopenDelay = std::chrono::milliseconds(20);

// A member that was just taken out stays open until the device has returned its operations.
Task<Candidate> open_when_released(Context& context, std::string path) {
  const Time timeout = context.options.member_timeout;
  const Time deadline = context.loop.now() + timeout;
  while (true) {
    Candidate candidate = co_await inspect(context.loop, path, Access::read_write, timeout);
    const bool is_busy = !candidate.drive && candidate.open_error.code == ErrorCode::busy;
    if (!is_busy || context.loop.now() >= deadline || context.faulted()) co_return candidate;
    co_await context.loop.sleep(kReopenDelay);
  }
}

Result<> check_fit(const Context& context, MemberIndex index, const Candidate& candidate) {
  if (!candidate.drive) return failure(candidate.open_error);
  const std::uint64_t needed = context.geometry.least_device_bytes(context.geometry.role_of(index));
  if (candidate.drive->size_bytes() < needed) {
    return failure(ErrorCode::invalid,
                   fmt::format("{} has {} bytes, and this member needs {}; use a larger device",
                               candidate.path, candidate.drive->size_bytes(), needed));
  }
  return {};
}

// A device that is readmitted keeps its id, its labels and its history.
void seat(Engine& engine, MemberIndex index, Candidate candidate, bool readmitted) {
  Context& context = engine.context;
  Members& members = context.members;
  Member& old = members[index];
  const bool returns = candidate.label && candidate.salt == context.salt &&
                       candidate.label->device_id() == old.seat.device_id;

  Member newcomer{
      .seat = {.device_id = readmitted ? old.seat.device_id : context.loop.environment().random(),
               .joined = context.membership.label().generation + 1,
               .state = MemberState::rebuilding,
               .returns = readmitted},
      .status = readmitted ? old.status : MemberStatus{.role = old.status.role},
      .drive = std::move(candidate.drive),
      .identity = candidate.identity};
  newcomer.status.path = candidate.path;
  newcomer.status.reason = "being rebuilt";
  if (returns) newcomer.status.lifetime_written_bytes = old.status.lifetime_written_bytes;
  if (readmitted) {
    newcomer.next_label_slot = 1 - candidate.label_slot;
    newcomer.discards = old.discards;
    if (candidate.identity == old.identity) newcomer.missed = std::move(old.missed);
  }
  // Which missing member is shown with which path was a guess.
  for (const MemberIndex other : members_in(first_bits(context.geometry.members()))) {
    if (other != index && members[other].status.path == candidate.path &&
        !members.in_service(other)) {
      members[other].status.path = readmitted ? old.status.path : "";
    }
  }

  // The next oldest SSD takes over the largest share of parity, and the fresh one the smallest.
  Directory& directory = context.directory;
  if (context.geometry.has_shares() && !returns &&
      index == directory.placement.holder_of_largest_share(directory.shift)) {
    engine.batcher.seal();
    directory.shift = Shift((directory.shift.value + 1) % context.geometry.ssds);
    context.membership.shift = directory.shift;
  }
  members.put_in(index, std::move(newcomer));
  members.report({EventKind::rebuild_started, candidate.path, "rebuilding " + candidate.path});
}

}  // namespace

Task<Result<MemberIndex>> find_member(const Context& context, std::string path) {
  const Members& members = context.members;
  const std::vector<MemberIndex> all = members_in(first_bits(context.geometry.members()));
  for (const MemberIndex index : all) {
    if (members[index].status.path == path) co_return index;
  }
  if (path.empty()) co_return failure(ErrorCode::not_found, "no member is missing without a path");

  const Time timeout = context.options.member_timeout;
  const std::string wanted = co_await identify_device(context.loop, path, timeout);
  for (const MemberIndex index : all) {
    std::string identity = members[index].identity;
    if (const std::string own = members[index].status.path;
        !members.in_service(index) && !own.empty()) {
      identity = co_await identify_device(context.loop, own, timeout);
    }
    if (identity == wanted) co_return index;
  }
  co_return failure(ErrorCode::not_found,
                    fmt::format("{} is not a member; eplogctl status lists them", path));
}

Task<Result<>> take_offline(Engine& engine, MemberIndex index, std::string reason) {
  Context& context = engine.context;
  Members& members = context.members;
  if (!members.in_service(index)) co_return Result<>{};
  const Result<> committed = co_await engine.committer.commit(&CommitCounts::repair);
  if (!committed) co_return committed;
  if (members.online(index) && context.geometry.role_of(index) == Role::ssd &&
      members.lost_ssds() >= context.geometry.parity) {
    co_return failure(ErrorCode::invalid,
                      fmt::format("the array cannot do without {}; first replace {}",
                                  members[index].status.path, members.describe_lost()));
  }
  members.take_out(index, MemberState::offline, reason);
  co_await context.membership.wait_until_recorded();
  co_return context.health();
}

Task<Result<>> replace_member(Engine& engine, MemberIndex index, std::string path, bool force) {
  Context& context = engine.context;
  const Time timeout = context.options.member_timeout;
  const std::string reason = "being replaced";
  Candidate candidate = co_await inspect(context.loop, path, Access::read_write, timeout);
  if (!candidate.drive && candidate.open_error.code == ErrorCode::busy &&
      candidate.identity == context.members[index].identity) {
    const Result<> released = co_await take_offline(engine, index, reason);
    if (!released) co_return released;
    candidate = co_await open_when_released(context, path);
  }
  Result<> result = check_fit(context, index, candidate);
  const std::optional<std::uint64_t> own_salt = context.salt;
  if (result && !force) result = co_await require_blank(candidate, own_salt);
  if (result) result = co_await take_offline(engine, index, reason);
  // The old member's loss is on record before its seat is given away.
  if (result) co_await context.membership.wait_until_recorded();
  if (result) result = context.health();
  if (result) result = co_await erase_identity(context.loop, candidate, force);
  if (result) result = context.health();
  if (!result) co_return result;

  seat(engine, index, std::move(candidate), false);
  co_await context.membership.wait_until_recorded();
  co_return context.health();
}

Task<Result<>> readmit_member(Engine& engine, MemberIndex index, Candidate candidate) {
  Context& context = engine.context;
  if (const Result<> fits = check_fit(context, index, candidate); !fits) co_return fits;
  const bool absence_is_recorded = co_await context.membership.wait_until_recorded();
  if (absence_is_recorded) seat(engine, index, std::move(candidate), true);
  co_await context.membership.wait_until_recorded();
  co_return context.health();
}

}  // namespace eplog
