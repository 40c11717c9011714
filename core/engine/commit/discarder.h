// Tells the SSDs about large stretches that commits have emptied.
//
// Slots that overwrites free are soon written again, and discarding them would only cost time. So
// this runs after unmaps, when the array is quiet, or once a lot has piled up.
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

 private:
  Task<bool> discard_some(MemberIndex ssd);

  Context& context_;
  bool wanted_ = false;
};

}  // namespace eplog
