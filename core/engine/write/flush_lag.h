// The fast flushes that have been answered, and that the log devices do not cover yet.
#pragma once

#include <algorithm>
#include <deque>

#include "members/basics.h"

namespace eplog {

class FlushLag {
 public:
  explicit FlushLag(const Basics& basics) : basics_(basics) {}

  void note_answer(Sequence through) { answers_.emplace_back(through, basics_.loop.now()); }
  void note_durable(Sequence through) {
    longest_ = longest();
    while (!answers_.empty() && answers_.front().first <= through) answers_.pop_front();
  }

  // The age of the oldest.
  [[nodiscard]] std::chrono::microseconds present() const {
    if (answers_.empty()) return {};
    return std::chrono::ceil<std::chrono::microseconds>(basics_.loop.now() -
                                                        answers_.front().second);
  }
  [[nodiscard]] std::chrono::microseconds longest() const { return std::max(longest_, present()); }
  [[nodiscard]] bool is_at_bound() const {
    return basics_.limits.flush_lag_milliseconds.reached_by(present() /
                                                            std::chrono::milliseconds(1));
  }

 private:
  const Basics& basics_;
  std::deque<std::pair<Sequence, Time>> answers_;
  std::chrono::microseconds longest_{};
};

}  // namespace eplog
