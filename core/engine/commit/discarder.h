// Tells the SSDs about large stretches that commits have emptied.
//
// Slots that overwrites free are soon written again, and discarding them would only cost time. So
// this runs after unmaps, when the array is quiet, or once a lot has piled up. Each SSD goes at its
// own pace, and nothing waits for a discard unless it needs those very slots.
#pragma once

#include "engine/context.h"

namespace eplog {

class Discarder {
 public:
  explicit Discarder(Context& context) : context_(context) {}

  // Runs until the array faults.
  Task<> run();
  void commit_ended(bool is_good_moment);
  // Waits for what is pending, but not beyond the member timeout.
  Task<> finish();
  // Free slots that are taken while they are discarded.
  [[nodiscard]] std::uint64_t held_slots(MemberIndex ssd) const {
    return held_slots_.at(ssd.value);
  }

 private:
  Task<> run(MemberIndex ssd);
  Task<bool> discard_some(MemberIndex ssd);

  Context& context_;
  Mask wanted_ = 0;
  std::array<std::uint64_t, kMaxSsds> held_slots_{};
};

}  // namespace eplog
