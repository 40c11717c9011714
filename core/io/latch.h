#pragma once

#include <eplog/async/signal.h>

namespace eplog {

// A flag that is set once, and can be waited for.
class Latch {
 public:
  explicit Latch(Loop& loop) : signal_(loop) {}

  void set() {
    is_set_ = true;
    signal_.notify();
  }
  [[nodiscard]] bool is_set() const { return is_set_; }
  [[nodiscard]] const Signal& signal() const { return signal_; }

 private:
  Signal signal_;
  bool is_set_ = false;
};

}  // namespace eplog
