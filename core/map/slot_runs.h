// A list of slots of one SSD, as runs. Long writes take slots in order, which makes it short.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "format/journal.h"

namespace eplog {

class SlotRuns {
 public:
  // A long write's data and parity are two runs that grow side by side.
  void add(Slot slot) {
    for (std::size_t back = 1; back <= std::min<std::size_t>(runs_.size(), 3); ++back) {
      SlotRun& run = runs_[runs_.size() - back];
      if (run.end() != slot || run.count == kSectionSlots) continue;
      ++run.count;
      return;
    }
    runs_.push_back({slot, 1});
  }
  void sort();
  [[nodiscard]] std::span<const SlotRun> all() const { return runs_; }

  // These need it sorted.
  [[nodiscard]] std::span<const SlotRun> from(Slot slot) const {
    return {std::ranges::upper_bound(runs_, slot, {}, &SlotRun::end), runs_.end()};
  }
  [[nodiscard]] bool contains(Slot slot) const {
    const std::span<const SlotRun> rest = from(slot);
    return !rest.empty() && rest.front().contains(slot);
  }
  [[nodiscard]] std::span<const SlotRun> touching(Section section) const {
    const std::span<const SlotRun> rest = from(section.first());
    return {rest.begin(), std::ranges::lower_bound(rest, section.end(), {}, &SlotRun::first)};
  }

 private:
  std::vector<SlotRun> runs_;
};

// What one commit does to the slots of one SSD.
struct SlotChanges {
  SlotRuns gained;   // The map names them now.
  SlotRuns dropped;  // Nothing will name them once the commit is durable.
};

}  // namespace eplog
