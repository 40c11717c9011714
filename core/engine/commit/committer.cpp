#include "engine/commit/committer.h"

namespace eplog {

Task<> Committer::run_commit(CommitOrders orders) {
  // 1. Freeze the active epoch, and wait for its batches. Writes go on in the next.
  parts_.batcher.seal();
  const LogCursor log = parts_.log.head();
  const Sequence last = parts_.log.last();
  const bool closes_log = orders.close_log || !parts_.membership.log_may_be_open();
  parts_.log_state.commit_began(closes_log);
  Epoch& frozen = parts_.directory.freeze();
  parts_.members.note_freeze();
  parts_.pace.begin(orders.urgent);
  co_await parts_.batcher.written().reach(last);

  // 2. Move mirrored chunks to their SSDs.
  const std::vector<StripeNumber> stripes = frozen.dirty_in_order();
  const std::vector<std::uint32_t> mirrored = mirrored_versions(frozen);
  const bool frees_for_good = frozen.has_unmaps;
  parts_.pace.set_total(mirrored.size() + stripes.size());
  co_await parts_.drain.drain(frozen, mirrored);

  // 3. Write new parity for each dirty stripe, and put the result in the map.
  co_await parts_.parity.run(frozen, stripes);
  if (basics_.faulted()) co_return;
  co_await parts_.directory.settle_slots();

  // 4. Write the checkpoint: pages and frames, a flush, the root, a flush. The commit takes effect.
  const CheckpointWriter::LogStart log_start{parts_.log.start_id(), log, closes_log,
                                             parts_.log.copies().tails_after(last)};
  co_await parts_.checkpoints.write(parts_.books.bring_up_to_date(), log_start,
                                    parts_.pace.priority());
  if (basics_.faulted()) co_return;
  check(parts_.checkpoints.durable().log == log,
        "a commit frees nothing before its root is durable");
  parts_.members.note_commit(stripes);
  parts_.log_state.commit_is_durable(last);
  parts_.flusher.note_commit(last);

  // 5. Free the old slots and the log. Until now a crash would have needed them.
  co_await parts_.directory.release_frozen();
  parts_.log.release_before(log);
  parts_.pace.end();
  parts_.discarder.commit_ended(frees_for_good || orders.close_log ||
                                orders.trigger == &CommitCounts::idle ||
                                orders.trigger == &CommitCounts::request);
}

Task<Result<>> Committer::commit(Trigger trigger) {
  return commit_if([trigger] { return CommitOrders{trigger}; });
}

Task<Result<>> Committer::commit_if(std::function<std::optional<CommitOrders>()> due) {
  const Semaphore::Units job = co_await queue_.take();
  const std::optional<CommitOrders> orders = basics_.faulted() || closed_ ? std::nullopt : due();
  if (!orders) co_return basics_.health.result();
  closed_ = orders->close_log;
  in_service_at_freeze_ = parts_.members.in_service();
  parts_.books.count_commit(orders->trigger);
  committing_ = true;
  co_await run_commit(*orders);
  committing_ = false;
  job_ended_.notify();
  co_return basics_.health.result();
}

Task<> Committer::save_ledger() {
  if (basics_.faulted()) co_return;
  const Root& root = parts_.checkpoints.durable();
  const CheckpointWriter::LogStart as_it_was{root.start_id, root.log, root.log_closed,
                                             root.copy_tails};
  co_await parts_.checkpoints.write(parts_.books.bring_up_to_date(), as_it_was, Priority::bulk);
  job_ended_.notify();
}

Task<Result<>> Committer::save() {
  const Semaphore::Units job = co_await queue_.take();
  co_await save_ledger();
  co_return basics_.health.result();
}

Task<Result<>> Committer::save_if_wanted() {
  const Semaphore::Units job = co_await queue_.take();
  if (parts_.checkpoints.has_work() && !closed_) co_await save_ledger();
  co_return basics_.health.result();
}

Task<Result<>> Committer::write_full_checkpoint(const Latch& cancelled) {
  std::uint64_t end = 0;
  {
    const Semaphore::Units job = co_await queue_.take();
    end = parts_.checkpoints.request_full();
  }
  while (parts_.checkpoints.durable().swept < end && !basics_.faulted()) {
    if (cancelled.is_set() || closed_)
      co_return failure(ErrorCode::stopped, "the array is stopping");
    co_await save_if_wanted();
  }
  co_return basics_.health.result();
}

}  // namespace eplog
