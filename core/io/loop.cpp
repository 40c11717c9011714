#include <eplog/async/loop.h>

namespace eplog {

void Loop::submit(Device& device, LoopIo& io) {
  ++pending_io_;
  device.submit(io);
}

bool Loop::offload(Device& device, LoopIo& io, const std::function<void()>& job) {
  const bool taken = device.offload(io, job);
  if (taken) ++pending_io_;
  return taken;
}

bool Loop::offload(const std::string& path, LoopIo& io, const std::function<void()>& job) {
  const bool taken = environment_.offload(path, io, job);
  if (taken) ++pending_io_;
  return taken;
}

Loop::Timer Loop::call_at(Time deadline, std::function<void()> action) {
  const Timer timer{deadline, timers_made_++};
  timers_.emplace(timer, std::move(action));
  return timer;
}

void Loop::Sleep::await_suspend(std::coroutine_handle<> sleeper) const {
  loop.call_at(deadline, [&owner = loop, sleeper] { owner.post(sleeper); });
}

void Loop::poll() {
  Time deadline = timers_.empty() ? Time::max() : timers_.begin()->first.first;
  if (!ready_.empty()) deadline = Time::zero();
  environment_.poll(deadline, finished_);
  polled_at_ = now();

  pending_io_ -= finished_.size();
  for (Io* io : finished_) static_cast<LoopIo*>(io)->finished();
  finished_.clear();
  fire_timers();
}

void Loop::run_ready() {
  while (!ready_.empty()) {
    running_.swap(ready_);
    for (const std::coroutine_handle<> coroutine : running_) coroutine.resume();
    running_.clear();
  }
}

void Loop::fire_timers() {
  if (timers_.empty()) return;
  const Timer limit{polled_at_, timers_made_};
  while (!timers_.empty() && timers_.begin()->first < limit) {
    auto due = timers_.extract(timers_.begin());
    due.mapped()();
  }
}

}  // namespace eplog
