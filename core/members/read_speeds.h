// Tells which SSDs read far more slowly than the others, so that decoding their chunks is quicker.
#pragma once

#include <eplog/environment.h>
#include <eplog/options.h>

#include <array>

#include "format/types.h"

namespace eplog {

class ReadSpeeds {
 public:
  [[nodiscard]] Mask slow() const { return slow_; }
  [[nodiscard]] Time recent(MemberIndex ssd) const { return recent_.at(ssd.value); }

  // `peers` are the SSDs that are online.
  void note_read(MemberIndex ssd, Time latency, Mask peers);
  void forget(MemberIndex ssd) {
    recent_.at(ssd.value) = last_.at(ssd.value) = {};
    slow_ &= ~bit(ssd);
  }

 private:
  std::array<Time, kMaxSsds> recent_{};  // A moving average, which leaves out a lone hiccup.
  std::array<Time, kMaxSsds> last_{};
  Mask slow_ = 0;
};

}  // namespace eplog
