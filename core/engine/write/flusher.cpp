#include "engine/write/flusher.h"

namespace eplog {
namespace {

// Until a later record says that a flush succeeded, recovery cannot tell damage to its records from
// a write that was cut short. If no such record comes within this time, one is made
// and flushed.
constexpr Time kMarkDelay = std::chrono::milliseconds(100);
constexpr Time kLongestGather = std::chrono::milliseconds(10);

}  // namespace

Watermark::Reach Flusher::flush_through(Sequence sequence) {
  if (sequence > durable_.level()) {
    if (sequence == batcher_.latest()) batcher_.note_staged(true);
    flush_wanted_.notify();
  }
  return durable_.reach(sequence);
}

std::size_t Flusher::ready_waiters() const {
  return durable_.waiters_through(batcher_.acknowledged().level());
}

void Flusher::make_durable(Sequence through) {
  check(through <= batcher_.written().level(), "only what is written is durable");
  durable_.raise(through);
  batcher_.note_durable(durable_.level());
}

Task<> Flusher::run() {
  Time mark_at = Time::max();
  Sequence rescued;
  while (!basics_.faulted()) {
    const Sequence acknowledged = batcher_.acknowledged().level();
    if (!members_.log_protects() && rescued < acknowledged) {
      // The commit that closes the log takes a while, and the process could end before it does.
      rescued = acknowledged;
      copies_.close_block();
      co_await copies_.write_through(acknowledged);
      copies_.close_block();
    } else if (ready_waiters() > 0 && durable_.level() >= left_to_commit_) {
      co_await gather();
      co_await round();
      mark_at = basics_.loop.now() + kMarkDelay;
    } else if (mark_at != Time::max() && mark_at <= basics_.loop.now()) {
      mark_at = Time::max();
      co_await write_mark();
    } else {
      co_await basics_.health.wait_until(mark_at, flush_wanted_, batcher_.acknowledged().raised(),
                                         durable_.raised(), members_.seats_changed());
    }
  }
  durable_.end();
}

Task<> Flusher::write_mark() {
  if (!batcher_.mark_durable()) co_return;
  const Sequence mark = batcher_.latest();
  co_await batcher_.written().reach(mark);
  co_await basics_.loop.yield();  // Lets the batcher acknowledge it.
  if (batcher_.acknowledged().level() >= mark) co_await round();
}

// Hosts that the last round answered will be back in a moment. Starting without them would split
// the load into two halves that each wait out the other's round.
Task<> Flusher::gather() {
  const Time deadline = basics_.loop.now() + last_round_ / 4;
  while (ready_waiters() < expected_waiters_ && basics_.loop.now() < deadline &&
         !basics_.faulted()) {
    co_await basics_.health.wait_until(deadline, flush_wanted_, batcher_.acknowledged().raised());
  }
}

Task<> Flusher::round() {
  const Geometry& geometry = basics_.geometry;
  const Time started = basics_.loop.now();
  const Sequence last = batcher_.acknowledged().level();

  // The log devices are the slowest to flush, and need not wait for the copy.
  Task<> logs = members_.flush(geometry.log_mask());
  bool copied = true;
  if (members_.online_logs() > geometry.parity) {
    copies_.skip_through(last);
  } else {
    copied = co_await copies_.write_through(last);
  }
  co_await members_.flush(geometry.ssd_mask());
  co_await logs;

  // A member that failed in this round must be known as failed before the round counts.
  while (!membership_.recorded() && members_.log_protects() && !basics_.faulted()) {
    co_await basics_.health.wait(membership_.now_recorded(), members_.seats_changed());
  }
  expected_waiters_ = durable_.waiters();
  last_round_ = std::min<Time>(basics_.loop.now() - started, kLongestGather * 4);
  if (basics_.faulted() || last <= durable_.level()) co_return;
  if (copied && membership_.log_is_trusted()) co_return make_durable(last);
  left_to_commit_ = last;
  members_.log_protects() ? log_state_.note_uncovered_flush() : log_state_.lose_devices();
}

}  // namespace eplog
