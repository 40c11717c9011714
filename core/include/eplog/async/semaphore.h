// Bounds the use of a resource on a loop. Waiters are served strictly in the order they came.
#pragma once

#include <eplog/async/loop.h>

#include <algorithm>
#include <coroutine>
#include <cstdint>
#include <deque>
#include <utility>

namespace eplog {

class Semaphore {
 public:
  class Units {
   public:
    Units(Semaphore& semaphore, std::uint64_t count) : semaphore_(semaphore), count_(count) {}
    Units(Units&& other) noexcept
        : semaphore_(other.semaphore_), count_(std::exchange(other.count_, 0)) {}
    Units& operator=(Units&&) = delete;
    ~Units() { semaphore_.give_back(count_); }

   private:
    Semaphore& semaphore_;
    std::uint64_t count_;
  };

  struct Take {
    Semaphore& semaphore;
    std::uint64_t count;

    [[nodiscard]] bool await_ready() const {
      if (!semaphore.waiters_.empty() || semaphore.left_ < count) return false;
      semaphore.left_ -= count;
      return true;
    }
    void await_suspend(std::coroutine_handle<> waiter) const {
      semaphore.waiters_.emplace_back(waiter, count);
    }
    [[nodiscard]] Units await_resume() const { return {semaphore, count}; }
  };

  Semaphore(Loop& loop, std::uint64_t units) : loop_(loop), total_(units), left_(units) {}

  // Asking for more than there is takes all of it.
  Take take(std::uint64_t count = 1) { return {*this, std::min(count, total_)}; }
  [[nodiscard]] std::uint64_t left() const { return left_; }
  [[nodiscard]] bool unused() const { return left_ == total_; }

 private:
  void give_back(std::uint64_t count) {
    left_ += count;
    while (!waiters_.empty() && waiters_.front().second <= left_) {
      left_ -= waiters_.front().second;
      loop_.post(waiters_.front().first);
      waiters_.pop_front();
    }
  }

  Loop& loop_;
  std::uint64_t total_;
  std::uint64_t left_;
  std::deque<std::pair<std::coroutine_handle<>, std::uint64_t>> waiters_;
};

}  // namespace eplog
