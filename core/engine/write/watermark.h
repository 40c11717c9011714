// How far the batches have got in some respect, and who waits for them to get further. Its
// owner hands out const references, which can only wait.
#pragma once

#include <eplog/async/signal.h>

#include <algorithm>
#include <coroutine>
#include <deque>

#include "format/types.h"

namespace eplog {

class Watermark {
 public:
  // Gives true once the mark has reached the sequence, or false if it never will.
  struct Reach {
    const Watermark& mark;
    Sequence sequence;

    [[nodiscard]] bool await_ready() const { return mark.ended_ || mark.level_ >= sequence; }
    void await_suspend(std::coroutine_handle<> waiter) const {
      mark.waiters_.emplace(mark.first_beyond(sequence), sequence, waiter);
    }
    // NOLINTNEXTLINE(modernize-use-nodiscard): a mark that is never ended gives only true.
    bool await_resume() const { return mark.level_ >= sequence; }
  };

  explicit Watermark(Loop& loop) : loop_(loop), raised_(loop) {}

  [[nodiscard]] Sequence level() const { return level_; }
  [[nodiscard]] Reach reach(Sequence sequence) const { return {*this, sequence}; }
  [[nodiscard]] const Signal& raised() const { return raised_; }
  [[nodiscard]] std::size_t waiters() const { return waiters_.size(); }
  [[nodiscard]] std::size_t waiters_through(Sequence sequence) const {
    return first_beyond(sequence) - waiters_.begin();
  }

  void raise(Sequence level) {
    if (ended_ || level <= level_) return;
    level_ = level;
    release(waiters_through(level_));
    raised_.notify();
  }
  void end() {
    ended_ = true;
    release(waiters_.size());
  }

 private:
  using Waiter = std::pair<Sequence, std::coroutine_handle<>>;

  [[nodiscard]] std::deque<Waiter>::const_iterator first_beyond(Sequence sequence) const {
    return std::ranges::upper_bound(waiters_, sequence, {}, &Waiter::first);
  }
  void release(std::size_t count) {
    for (; count > 0; --count, waiters_.pop_front()) loop_.post(waiters_.front().second);
  }

  Loop& loop_;
  Sequence level_;
  bool ended_ = false;
  mutable std::deque<Waiter> waiters_;  // Ascending.
  Signal raised_;
};

}  // namespace eplog
