// Keeps trying the SSDs that reads go round, to notice when they recover, and tells the
// administrator of one that stays slow.
//
// Owns: since when each has been slow.
// Waits for: an SSD to turn slow, and for its answers.
#pragma once

#include <optional>

#include "members/members.h"

namespace eplog {

class SlowSsds {
 public:
  SlowSsds(const Basics& basics, Members& members) : basics_(basics), members_(members) {}

  // Runs until the array faults.
  Task<> run();
  // Those that have been slow for the member timeout.
  [[nodiscard]] Mask lasting() const { return lasting_ & members_.slow(); }

 private:
  void take_stock();

  const Basics& basics_;
  Members& members_;
  std::array<std::optional<Time>, kMaxSsds> slow_since_;
  Mask lasting_ = 0;
};

}  // namespace eplog
