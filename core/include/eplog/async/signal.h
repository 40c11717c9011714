// Waiting for one another on a loop.
#pragma once

#include <eplog/async/loop.h>

#include <array>
#include <coroutine>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace eplog {

// A condition variable for coroutines: `while (!condition) co_await signal.wait();`
//
// The owner of the condition keeps the signal, and hands out const references, which can only wait.
class Signal {
 public:
  // Ends at the deadline, or when any of the signals is notified.
  class Wait : public std::suspend_always {
   public:
    Wait(Signal& signal, Time deadline) : Wait(deadline, signal) {}
    template <typename... More>
    Wait(Time deadline, const Signal& first, const More&... more)
        : signals_{&first, &more...}, count_(1 + sizeof...(More)), deadline_(deadline) {}

    void await_suspend(std::coroutine_handle<> waiter) {
      waiter_ = waiter;
      for (const Signal* signal : signals()) signal->waits_.push_back(this);
      if (deadline_ == Time::max()) return;
      timer_ = signals_[0]->loop_.call_at(deadline_, [this] { end(nullptr); });
    }

   private:
    friend Signal;

    [[nodiscard]] std::span<const Signal* const> signals() const {
      return {signals_.data(), count_};
    }
    void end(const Signal* notified) {
      Loop& loop = signals_[0]->loop_;
      for (const Signal* signal : signals()) {
        if (signal != notified) std::erase(signal->waits_, this);
      }
      if (timer_ && notified != nullptr) loop.cancel(*timer_);
      loop.post(waiter_);
    }

    std::array<const Signal*, 10> signals_;
    std::size_t count_;
    Time deadline_;
    std::coroutine_handle<> waiter_;
    std::optional<Loop::Timer> timer_;
  };

  explicit Signal(Loop& loop) : loop_(loop) {}
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;
  ~Signal() { check(waits_.empty(), "nobody waits on a signal that is destroyed"); }

  [[nodiscard]] Wait wait() const { return {Time::max(), *this}; }
  [[nodiscard]] Wait wait_until(Time deadline) const { return {deadline, *this}; }

  // Waiters resume from the loop, in the order they came, never from inside this call.
  void notify() {
    for (Wait* wait : waits_) wait->end(this);
    waits_.clear();
  }

 private:
  Loop& loop_;
  mutable std::vector<Wait*> waits_;
};

// Counts work under way, so that its owner can wait for all of it.
class Gate {
 public:
  class Pass {
   public:
    explicit Pass(Gate& gate) : gate_(&gate) { ++gate.inside_; }
    Pass(Pass&& other) noexcept : gate_(std::exchange(other.gate_, nullptr)) {}
    Pass& operator=(Pass&&) = delete;
    ~Pass() {
      if (gate_ != nullptr && --gate_->inside_ == 0) gate_->emptied_.notify();
    }

   private:
    Gate* gate_;
  };

  explicit Gate(Loop& loop) : emptied_(loop) {}

  [[nodiscard]] Pass enter() { return Pass(*this); }
  [[nodiscard]] std::size_t inside() const { return inside_; }

  Task<> drain() {
    while (inside_ > 0) co_await emptied_.wait();
  }

 private:
  std::size_t inside_ = 0;
  Signal emptied_;
};

}  // namespace eplog
