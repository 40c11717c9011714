// Runs jobs that may block, one after another, away from the loop. It starts with its first job.
#pragma once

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
    if (!thread_.joinable()) return;
    post(nullptr);
    thread_.join();
  }

  void post(std::function<void()> job) {
    const std::lock_guard lock(mutex_);
    if (!thread_.joinable()) thread_ = start_thread("eplog-helper", [this] { work(); });
    jobs_.push_back(std::move(job));
    posted_.notify_one();
  }

 private:
  void work() {
    while (const std::function<void()> job = next_job()) job();
  }

  std::function<void()> next_job() {
    std::unique_lock lock(mutex_);
    posted_.wait(lock, [this] { return !jobs_.empty(); });
    std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    return job;
  }

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> jobs_;
  std::thread thread_;
};

}  // namespace eplog
