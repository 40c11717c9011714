#include "map/slot_runs.h"

#include <array>
#include <numeric>

namespace eplog {

// By radix. A commit has hundreds of thousands of runs, in no order.
void SlotRuns::sort() {
  constexpr unsigned kDigitBits = 9;
  if (runs_.size() < bit(kDigitBits)) {
    std::ranges::sort(runs_, {}, &SlotRun::first);
    return;
  }
  const Slot highest = std::ranges::max(runs_, {}, &SlotRun::first).first;
  std::vector<SlotRun> sorted(runs_.size());
  for (unsigned shift = 0; highest.value >> shift != 0; shift += kDigitBits) {
    const auto digit = [shift](const SlotRun& run) {
      return run.first.value >> shift & first_bits(kDigitBits);
    };
    std::array<std::size_t, bit(kDigitBits)> starts{};
    for (const SlotRun& run : runs_) ++starts[digit(run)];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), std::size_t{0});
    for (const SlotRun& run : runs_) sorted[starts[digit(run)]++] = run;
    runs_.swap(sorted);
  }
}

}  // namespace eplog
