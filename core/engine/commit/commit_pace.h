// Ties a commit's speed to the hosts': it hurries when they need its space, and otherwise leaves
// them most of the devices.
#pragma once

#include "engine/write/admission.h"

namespace eplog {

class CommitPace {
 public:
  // `steps` is the sum of what advance() will be given. An urgent commit never rests.
  CommitPace(Context& context, Admission& admission, std::uint64_t steps, bool urgent);

  // Reports work done, lets more writes in, and may rest.
  Task<> advance(std::uint64_t steps);
  // For the next step's transfers.
  [[nodiscard]] Priority priority() const;

 private:
  [[nodiscard]] bool may_rest() const;

  Context& context_;
  Admission& admission_;
  std::uint64_t total_steps_;
  std::uint64_t done_steps_ = 0;
  bool urgent_;
  Time resumed_;
  std::uint64_t requests_seen_;
};

}  // namespace eplog
