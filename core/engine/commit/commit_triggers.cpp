#include "engine/commit/commit_triggers.h"

namespace eplog {
namespace {

// Reads of mirrored chunks wait for a hard disk. One for every so many chunks that a commit would
// have to move makes the commit worth its wear.
constexpr std::uint64_t kChunksPerLogRead = 16;

}  // namespace

Task<> CommitTriggers::run() {
  while (!basics_.faulted()) {
    if (committer_.closed()) {
      co_await basics_.health.wait();
    } else if (committer_.committing()) {
      co_await basics_.health.wait(committer_.job_ended());
    } else if (due()) {
      Task<Result<>> job = committer_.commit_if([this] { return due(); });
      co_await job;
      // Let the writes that it held up go first, so that they count before the next is weighed.
      co_await basics_.loop.yield();
    } else if (watched_.checkpoints.has_work()) {
      co_await committer_.save_if_wanted();
    } else {
      co_await basics_.health.wait_until(
          idle_deadline(), watched_.members.seats_changed(), watched_.membership.now_recorded(),
          watched_.log_state.changed(), watched_.directory.grew(), watched_.copies.filled(),
          watched_.admission.starving(), watched_.directory.map().damaged(), committer_.job_ended(),
          options_changed_);
    }
  }
}

Time CommitTriggers::idle_deadline() const {
  const Time idle = basics_.options.commit.idle;
  if (idle == Time::zero() || watched_.directory.active().empty()) return Time::max();
  return watched_.hosts.last_write + idle;
}

std::optional<CommitOrders> CommitTriggers::due() const {
  using enum LogState::State;
  const LogState::State log = watched_.log_state.state();
  const Epoch& active = watched_.directory.active();
  const auto at_leisure = [](Trigger trigger) { return CommitOrders{trigger, false}; };

  const bool member_left =
      (committer_.in_service_at_freeze() & ~watched_.members.in_service()) != 0;
  const bool log_must_change = watched_.membership.log_may_be_open() == (log == closed);
  if (member_left || log_must_change || log == damaged || log == broken ||
      watched_.directory.map().needs_recount()) {
    return CommitOrders{&CommitCounts::repair};
  }
  if (log == closed && active.has_batches()) return CommitOrders{&CommitCounts::unlogged};
  if (log == crowded) return CommitOrders{&CommitCounts::space};
  if (watched_.admission.low_on_space() || watched_.copies.half_full())
    return at_leisure(&CommitCounts::space);
  if (active.empty()) return std::nullopt;

  const std::uint64_t write_count = basics_.options.commit.write_count;
  if (write_count > 0 && active.host_writes >= write_count)
    return at_leisure(&CommitCounts::write_count);
  if (active.log_reads >= active.chunks() / kChunksPerLogRead &&
      basics_.limits.log_reads.reached_by(active.log_reads)) {
    return at_leisure(&CommitCounts::reads);
  }
  if (idle_deadline() <= basics_.loop.now()) return at_leisure(&CommitCounts::idle);
  return std::nullopt;
}

}  // namespace eplog
