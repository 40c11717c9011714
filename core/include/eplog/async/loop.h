// The event loop of one array: it resumes coroutines when their I/O, timer or signal is ready.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/task.h>
#include <eplog/environment.h>

#include <coroutine>
#include <functional>
#include <map>
#include <vector>

namespace eplog {

// An Io that knows what to do when the environment returns it.
struct LoopIo : Io {
  virtual ~LoopIo() = default;
  virtual void finished() = 0;
};

class Loop {
 public:
  // Ordered by deadline, then by creation, which keeps simulated runs repeatable.
  using Timer = std::pair<Time, std::uint64_t>;

  explicit Loop(Environment& environment)
      : environment_(environment), polled_at_(environment.now()) {}
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;

  [[nodiscard]] Environment& environment() const { return environment_; }
  [[nodiscard]] BufferPool& buffers() { return buffers_; }
  [[nodiscard]] Time now() const { return environment_.now(); }

  // When the last poll ended. It is cheaper than now(), for timing what takes at least a poll.
  [[nodiscard]] Time polled_at() const { return polled_at_; }

  void post(std::coroutine_handle<> coroutine) { ready_.push_back(coroutine); }
  void submit(Device& device, LoopIo& io);
  bool offload(Device& device, LoopIo& io, const std::function<void()>& job);
  bool offload(const std::string& path, LoopIo& io, const std::function<void()>& job);
  Timer call_at(Time deadline, std::function<void()> action);
  void cancel(Timer timer) { timers_.erase(timer); }

  // Awaitables. A yield lets one round of polling and all other ready work go first.
  struct Sleep : std::suspend_always {
    Loop& loop;
    Time deadline;
    void await_suspend(std::coroutine_handle<> sleeper) const;
  };
  Sleep sleep(Time duration) { return {{}, *this, now() + duration}; }
  Sleep yield() { return sleep(Time::zero()); }

  // Collects finished I/O and due timers. Blocks only if nothing is ready.
  void poll();
  void run_ready();
  void turn() {
    poll();
    run_ready();
  }

  // Turns until the task is done.
  template <typename T>
  T run(Task<T> task) {
    while (!task.done()) turn();
    return task.take();
  }

  // True while the environment holds an operation, perhaps one that timed out long ago. The loop
  // must be turned until this is false before it or the environment is destroyed.
  [[nodiscard]] bool has_pending_io() const { return pending_io_ > 0; }

 private:
  void fire_timers();

  Environment& environment_;
  Time polled_at_;
  BufferPool buffers_;
  std::vector<std::coroutine_handle<>> ready_;
  std::vector<std::coroutine_handle<>> running_;
  std::vector<Io*> finished_;
  std::map<Timer, std::function<void()>> timers_;
  std::uint64_t timers_made_ = 0;
  std::size_t pending_io_ = 0;
};

}  // namespace eplog
