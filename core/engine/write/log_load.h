// Tells whether the log devices have time to spare.
//
// Mirroring a chunk costs each of them a chunk, where a log stripe costs one for several. That
// slows nobody while they are idle two thirds of the time. Their speed is the best that recent
// appends have shown, since all else that delays one, such as a flush, does not grow with its
// length.
#pragma once

#include <eplog/environment.h>

#include <algorithm>
#include <array>
#include <cstdint>

#include "format/geometry.h"

namespace eplog {

class LogLoad {
 public:
  [[nodiscard]] bool has_time(Time now) const { return rested_at_ <= now; }

  void note_append(std::uint64_t bytes, Time started, Time ended) {
    const auto blocks = static_cast<std::int64_t>(bytes / kBlockBytes);
    if (++appends_ % kAppendsRemembered == 0) best_ = {kSlowestBlock, best_[0]};
    best_[0] = std::min(best_[0], (ended - started) / blocks);
    const Time work = blocks * std::min(best_[0], best_[1]);
    rested_at_ = std::min(std::max(rested_at_, ended - kBurst) + 3 * work, ended + kBurst);
  }

 private:
  static constexpr Time kSlowestBlock = std::chrono::microseconds(40);  // 100 MB/s.
  static constexpr Time kBurst = std::chrono::milliseconds(20);
  static constexpr std::uint64_t kAppendsRemembered = 4096;

  std::array<Time, 2> best_{kSlowestBlock, kSlowestBlock};  // Of these appends, and those before.
  std::uint64_t appends_ = 0;
  Time rested_at_{};  // When the devices will have been idle twice as long as they worked.
};

}  // namespace eplog
