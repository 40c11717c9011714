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
  if (sequence > flushed_.level()) {
    if (sequence == batcher_.latest()) batcher_.note_staged(true);
    flush_wanted_.notify();
  } else if (!may_be_fast()) {
    return durable_.reach(flushed_.level());
  }
  return flushed_.reach(sequence);
}

std::size_t Flusher::ready_waiters() const {
  return flushed_.waiters_through(batcher_.acknowledged().level());
}

// What was meant for a lost SSD is nowhere but in the log.
bool Flusher::may_be_fast() const {
  return basics_.options.cache.flush == FlushMode::fast && members_.lost_ssds() == 0 &&
         !lag_.is_at_bound();
}

void Flusher::make_flushed(Sequence through) {
  if (through > flushed_.level()) lag_.note_answer(through);
  flushed_.raise(through);
  batcher_.note_flushes(durable_.level(), flushed_.level());
}

void Flusher::make_durable(Sequence through) {
  check(through <= batcher_.written().level(), "only what is written is durable");
  durable_.raise(through);
  flushed_.raise(through);
  lag_.note_durable(through);
  batcher_.note_flushes(durable_.level(), flushed_.level());
}

Task<> Flusher::run() {
  Time mark_at = Time::max();
  Sequence tried_to_copy;
  while (!basics_.faulted()) {
    // The commit that closes a broken log takes a while, and the process could end before it does.
    const Sequence wants_copy =
        std::max(batcher_.outrunning().level(),
                 members_.log_protects() ? Sequence() : batcher_.acknowledged().level());
    const bool round_is_due = ready_waiters() > 0 && durable_.level() >= left_to_commit_;
    const Time mark_due = durable_.level() == flushed_.level() ? mark_at : Time::max();
    if (tried_to_copy < wants_copy && !(round_is_due && members_.log_protects())) {
      tried_to_copy = wants_copy;
      co_await copies_.write_through(wants_copy);
    } else if (round_is_due) {
      co_await gather();
      co_await round();
      mark_at = basics_.loop.now() + kMarkDelay;
    } else if (mark_due != Time::max() && mark_due <= basics_.loop.now()) {
      mark_at = Time::max();
      co_await write_mark();
    } else {
      co_await basics_.health.wait_until(mark_due, flush_wanted_, batcher_.acknowledged().raised(),
                                         batcher_.outrunning().raised(), durable_.raised(),
                                         members_.seats_changed());
    }
  }
  flushed_.end();
  durable_.end();
}

Task<> Flusher::follow() {
  while (!basics_.faulted()) {
    const Sequence flushed = flushed_.level();
    if (durable_.level() < flushed && durable_.level() >= left_to_commit_) {
      co_await log_.send_held(true);
      co_await flush_logs(flushed);
      const bool is_durable = co_await counts(flushed, true);
      if (is_durable) make_durable(flushed);
    } else if (log_.holds()) {
      co_await log_.send_held(false);
    } else {
      co_await basics_.health.wait(flushed_.raised(), durable_.raised());
    }
  }
  co_await log_.send_held(false);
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
  const bool fast = may_be_fast();

  // The log devices are the slowest to flush, and need not wait for the copy.
  Task<> logs = fast ? Task<>() : flush_logs(last);
  bool copied = true;
  if (!fast && members_.online_logs() > geometry.parity) {
    copies_.skip_through(last);
  } else {
    copied = co_await copies_.write_through(std::max(last, batcher_.outrunning().level()));
  }
  co_await members_.flush(geometry.ssd_mask());
  copies_.note_flush();
  co_await logs;

  const bool succeeded = co_await counts(last, copied);
  expected_waiters_ = flushed_.waiters();
  last_round_ = std::min<Time>(basics_.loop.now() - started, kLongestGather * 4);
  if (succeeded && !fast) make_durable(last);
  if (succeeded && fast && may_be_fast()) make_flushed(last);
}

Task<> Flusher::flush_logs(Sequence through) {
  co_await batcher_.written().reach(through);
  co_await members_.flush(basics_.geometry.log_mask());
}

// Whether a flush that has just ended may be relied on. If not, a commit will cover its batches.
Task<bool> Flusher::counts(Sequence through, bool copied) {
  // A member that failed in it must be known as failed first.
  while (!membership_.recorded() && members_.log_protects() && !basics_.faulted()) {
    co_await basics_.health.wait(membership_.now_recorded(), members_.seats_changed());
  }
  if (basics_.faulted() || through <= durable_.level()) co_return false;
  if (copied && membership_.log_is_trusted()) co_return true;
  left_to_commit_ = std::max(left_to_commit_, through);
  members_.log_protects() ? log_state_.note_uncovered_flush() : log_state_.lose_devices();
  co_return false;
}

}  // namespace eplog
