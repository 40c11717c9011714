// Runs jobs that may block, one after another, away from the loop. Its thread starts with a job,
// and ends when none has come for a while.
#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>

#include "io/thread.h"

namespace eplog {

class HelperThread {
 public:
  HelperThread() = default;
  HelperThread(const HelperThread&) = delete;
  HelperThread& operator=(const HelperThread&) = delete;

  // Finishes the jobs first.
  ~HelperThread() {
    {
      const std::lock_guard lock(mutex_);
      ending_ = true;
    }
    posted_.notify_one();
    if (thread_.joinable()) thread_.join();
  }

  void post(std::function<void()> job) {
    {
      const std::lock_guard lock(mutex_);
      jobs_.push_back(std::move(job));
      if (!std::exchange(working_, true)) {
        if (thread_.joinable()) thread_.join();  // It has nothing left to do but return.
        thread_ = start_thread("eplog-helper", [this] { work(); });
      }
    }
    posted_.notify_one();
  }

 private:
  static constexpr std::chrono::seconds kLongestIdle{5};

  void work() {
    while (const std::function<void()> job = next_job()) job();
  }

  std::function<void()> next_job() {
    std::unique_lock lock(mutex_);
    posted_.wait_for(lock, kLongestIdle, [this] { return !jobs_.empty() || ending_; });
    working_ = !jobs_.empty();
    if (!working_) return nullptr;
    std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    return job;
  }

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> jobs_;
  bool working_ = false;
  bool ending_ = false;
  std::thread thread_;
};

}  // namespace eplog
