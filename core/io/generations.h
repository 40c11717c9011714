// Lets an owner wait for the users who came before some moment, while later ones come and go.
#pragma once

#include <eplog/async/signal.h>

#include <array>

namespace eplog {

class Generations {
 public:
  explicit Generations(Loop& loop) : gates_{Gate(loop), Gate(loop)} {}

  [[nodiscard]] Gate::Pass enter() { return gates_[current_].enter(); }
  // One call at a time.
  Task<> outlast() { return gates_[std::exchange(current_, 1 - current_)].drain(); }

 private:
  std::array<Gate, 2> gates_;
  unsigned current_ = 0;
};

}  // namespace eplog
