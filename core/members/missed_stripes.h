// What an SSD that is not online may lack: some listed stripes, and all from some stripe on.
//
// An SSD that pauses has flushed all that was committed before. So it lacks only the stripes of the
// commits that end while it is away, and of the first one after. This is kept in RAM alone.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "format/types.h"
#include "io/limits.h"

namespace eplog {

class MissedStripes {
 public:
  MissedStripes() = default;  // Everything.
  static MissedStripes none() {
    MissedStripes missed;
    missed.all_from_ = kNoStripe;
    return missed;
  }

  // Between these two, add() has effect. next() needs a closed list.
  void open() { open_ = true; }
  void close(const Limit& most) {
    open_ = false;
    tidy(most);
  }

  void add(std::span<const StripeNumber> stripes, const Limit& most) {
    if (!open_ || all_from_ == StripeNumber(0)) return;
    listed_.insert(listed_.end(), stripes.begin(), stripes.end());
    if (listed_.size() > 2 * most.value()) tidy(most);
  }
  // The stripes below this one have been written to it and flushed, since the list was closed.
  void rebuilt_below(StripeNumber stripe) {
    if (!open_) all_from_ = std::max(all_from_, stripe);
  }

  [[nodiscard]] bool only_listed() const { return all_from_ == kNoStripe; }
  // The first that it may lack, from `stripe` on. It may be beyond the last.
  [[nodiscard]] StripeNumber next(StripeNumber stripe) const {
    const auto listed = std::ranges::lower_bound(listed_, stripe);
    return std::min(listed != listed_.end() ? *listed : kNoStripe, std::max(stripe, all_from_));
  }

 private:
  static constexpr StripeNumber kNoStripe{UINT64_MAX};

  void tidy(const Limit& most) {
    std::ranges::sort(listed_);
    listed_.erase(std::ranges::unique(listed_).begin(), listed_.end());
    if (!most.exceeded_by(listed_.size())) return;
    all_from_ = std::min(all_from_, listed_.front());
    listed_ = {};
  }

  std::vector<StripeNumber> listed_;
  StripeNumber all_from_;
  bool open_ = false;
};

}  // namespace eplog
