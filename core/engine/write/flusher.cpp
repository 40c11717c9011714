#include "engine/write/flusher.h"

namespace eplog {
namespace {

// Until a later record says that a flush succeeded, recovery cannot tell damage to its records from
// a write that was cut short. If no such record comes within this time, one is made
// and flushed.
constexpr Time kMarkDelay = std::chrono::milliseconds(100);

}  // namespace

Watermark::Reach Flusher::flush_through(Sequence sequence) {
  if (sequence > batcher_.durable.level()) {
    if (sequence == context_.log.head().next) batcher_.note_staged(true);
    context_.changes.notify();
  }
  return batcher_.durable.reach(sequence);
}

std::size_t Flusher::ready_waiters() const {
  return batcher_.durable.waiters_through(batcher_.acknowledged.level());
}

Task<> Flusher::run() {
  Time mark_at = Time::max();
  Sequence rescued;
  while (!context_.faulted()) {
    const Sequence acknowledged = batcher_.acknowledged.level();
    if (!context_.members.log_protects() && rescued < acknowledged) {
      // The commit that closes the log takes a while, and the process could end before it does.
      rescued = acknowledged;
      co_await context_.copies.write_through(acknowledged);
    } else if (ready_waiters() > 0 && !waits_for_commit()) {
      co_await gather();
      co_await round();
      mark_at = context_.loop.now() + kMarkDelay;
    } else if (mark_at != Time::max() && mark_at <= context_.loop.now()) {
      mark_at = Time::max();
      co_await write_mark();
    } else {
      co_await context_.changes.wait_until(mark_at);
    }
  }
}

Task<> Flusher::write_mark() {
  if (!batcher_.mark_durable()) co_return;
  const Sequence mark = batcher_.latest();
  co_await batcher_.wait_until_written(mark);
  co_await context_.loop.yield();  // Lets the batcher acknowledge it.
  if (batcher_.acknowledged.level() >= mark) co_await round();
}

// Hosts that the last round answered will be back in a moment. Starting without them would split
// the load into two halves that each wait out the other's round.
Task<> Flusher::gather() {
  const Time deadline = context_.loop.now() + last_round_ / 4;
  while (ready_waiters() < expected_waiters_ && context_.loop.now() < deadline &&
         !context_.faulted()) {
    co_await context_.changes.wait_until(deadline);
  }
}

Task<> Flusher::round() {
  Members& members = context_.members;
  const Time started = context_.loop.now();
  const Sequence last = batcher_.acknowledged.level();

  // The log devices are the slowest to flush, and need not wait for the copy.
  Task<> logs = members.flush(context_.geometry.log_mask());
  bool copied = true;
  if (members.online_logs() > context_.geometry.parity) {
    context_.copies.skip_through(last);
  } else {
    copied = co_await context_.copies.write_through(last);
  }
  co_await members.flush(context_.geometry.ssd_mask());
  co_await logs;

  // A member that failed in this round must be known as failed before the round counts.
  while (!context_.membership.recorded() && members.log_protects() && !context_.faulted()) {
    co_await context_.changes.wait();
  }
  expected_waiters_ = batcher_.durable.waiters();
  last_round_ = std::min<Time>(context_.loop.now() - started, std::chrono::milliseconds(40));
  if (copied && context_.log_is_trusted() && !context_.faulted()) {
    batcher_.durable.raise(last);
  } else {
    commit_needed_ = last;
    batcher_.durable.raise(context_.committed);
  }
  context_.changes.notify();
}

}  // namespace eplog
