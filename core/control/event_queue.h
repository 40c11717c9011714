// Handles events in order, on a thread of its own. The destructor waits until all are handled.
#pragma once

#include <eplog/status.h>

#include <atomic>
#include <functional>
#include <utility>

#include "io/helper_thread.h"

namespace eplog::control {

class EventQueue {
 public:
  // `dropped` counts the events that found the queue full since the last call.
  using Handler = std::function<void(const Event& event, std::size_t dropped)>;

  EventQueue(std::size_t capacity, Handler handler)
      : capacity_(capacity), handler_(std::move(handler)) {}

  void push(const Event& event) {
    if (waiting_ >= capacity_) {
      ++dropped_;
      return;
    }
    ++waiting_;
    thread_.post([this, event] {
      --waiting_;
      handler_(event, dropped_.exchange(0));
    });
  }

 private:
  const std::size_t capacity_;
  const Handler handler_;
  std::atomic<std::size_t> waiting_ = 0;
  std::atomic<std::size_t> dropped_ = 0;
  HelperThread thread_;
};

}  // namespace eplog::control
