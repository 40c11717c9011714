#include "engine/commit/committer.h"

namespace eplog {
namespace {

// Reads of mirrored chunks wait for a hard disk. So many of them, or one for every so many chunks
// that a commit would have to move, make the commit worth its wear.
constexpr std::uint64_t kLeastLogReads = 256;
constexpr std::uint64_t kChunksPerLogRead = 16;

}  // namespace

Task<> Committer::run() {
  while (!context_.faulted()) {
    if (closed_) {
      co_await context_.changes.wait();
    } else if (due() != nullptr || context_.checkpoints.full_pending()) {
      co_await do_what_is_due();
      // Let the writes that it held up go first, so that they count before the next is weighed.
      co_await context_.loop.yield();
    } else {
      co_await context_.changes.wait_until(idle_deadline());
    }
  }
}

// It stands in line like everybody else, so no run of other jobs can keep it out.
Task<> Committer::do_what_is_due() {
  const Turn turn = co_await take_turn();
  if (context_.faulted() || closed_) co_return;
  if (const Trigger trigger = due(); trigger != nullptr) {
    const CommitOrders orders{.urgent = trigger == &CommitCounts::unlogged ||
                                        trigger == &CommitCounts::repair ||
                                        flusher_.waits_for_commit()};
    co_await commit_in_turn(trigger, orders);
  } else if (context_.checkpoints.full_pending()) {
    co_await save_ledger(context_);
  }
}

Time Committer::idle_deadline() const {
  const Time idle = context_.options.commit.idle;
  if (idle == Time::zero() || context_.directory.active->empty()) return Time::max();
  return context_.hosts.last_write + idle;
}

Trigger Committer::due() const {
  const Members& members = context_.members;
  const Epoch& active = *context_.directory.active;
  // The log has stopped protecting and must be closed, or protects again and can be reopened.
  const bool log_changed =
      context_.membership.log_may_be_open() ? !active.logged : !context_.membership.log_closed;
  if ((in_service_at_freeze_ & ~members.in_service()) != 0 || log_changed || context_.log_damaged) {
    return &CommitCounts::repair;
  }
  if (!active.logged && !active.versions.empty()) return &CommitCounts::unlogged;
  if (admission_.low_on_space() || context_.copies.half_full() || flusher_.waits_for_commit()) {
    return &CommitCounts::space;
  }
  if (active.empty()) return nullptr;
  const std::uint64_t write_count = context_.options.commit.write_count;
  if (write_count > 0 && active.host_writes >= write_count) return &CommitCounts::write_count;
  if (active.log_reads >= std::max(kLeastLogReads, active.chunks() / kChunksPerLogRead)) {
    return &CommitCounts::reads;
  }
  return idle_deadline() <= context_.loop.now() ? &CommitCounts::idle : nullptr;
}

Task<Committer::Turn> Committer::take_turn() {
  Semaphore::Units units = co_await turn_.take();
  co_return Turn(std::move(units), context_.changes);
}

Task<Result<>> Committer::commit(Trigger trigger, CommitOrders orders) {
  const Turn turn = co_await take_turn();
  if (!context_.faulted() && !closed_) co_await commit_in_turn(trigger, orders);
  co_return context_.health();
}

Task<> Committer::commit_in_turn(Trigger trigger, CommitOrders orders) {
  closed_ = orders.close_log;
  in_service_at_freeze_ = context_.members.in_service();
  ++(context_.ledger.commits.*trigger);
  batcher_.seal();
  const bool frees_for_good = context_.directory.active->has_unmaps;
  committing_ = true;
  co_await run_commit(context_, batcher_, admission_, orders);
  committing_ = false;
  discarder_.commit_ended(frees_for_good || trigger == &CommitCounts::idle ||
                          trigger == &CommitCounts::request || orders.close_log);
}

Task<Result<>> Committer::save() {
  const Turn turn = co_await take_turn();
  if (!context_.faulted()) co_await save_ledger(context_);
  co_return context_.health();
}

Task<Result<>> Committer::write_full_checkpoint(const bool& cancelled) {
  const std::uint64_t wanted = context_.checkpoints.request_full();
  context_.changes.notify();
  while (context_.checkpoints.full_count() < wanted && !context_.faulted()) {
    if (cancelled) co_return failure(ErrorCode::stopped, "the array is stopping");
    co_await context_.changes.wait();
  }
  co_return context_.health();
}

}  // namespace eplog
