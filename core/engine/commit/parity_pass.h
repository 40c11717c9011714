// Takes a commit through its stripes. The cleared ones leave the map first. Then each dirty one, as
// planned, gets new parity and goes into the map. The next step is read while one is written.
//
// It owns nothing, and waits for the members and the commit's pace.
#pragma once

#include "engine/commit/commit_pace.h"
#include "engine/commit/commit_plan.h"
#include "engine/commit/parity_update.h"

namespace eplog {

class ParityPass {
 public:
  ParityPass(const Basics& basics, const Members& members, Directory& directory, Fetcher& fetcher,
             ParityUpdater& updater, CommitPace& pace)
      : basics_(basics),
        members_(members),
        directory_(directory),
        fetcher_(fetcher),
        updater_(updater),
        pace_(pace) {}

  // Returns early if the array faults.
  Task<> run(Epoch& frozen, std::vector<StripeNumber> stripes);

 private:
  // Reading the log out of order is slow, but a map that is imported in parts would be slower.
  [[nodiscard]] Mask lost_ssds() const {
    return directory_.map().needs_order() ? 0 : basics_.geometry.ssd_mask() & ~members_.online();
  }
  Task<> clear(StripeRun stripes);
  Task<> follow(Epoch& frozen, std::deque<CommitStep>& steps);
  Task<> decode_into_ram(Epoch& frozen, std::span<const std::uint32_t> versions);

  const Basics& basics_;
  const Members& members_;
  Directory& directory_;
  Fetcher& fetcher_;
  ParityUpdater& updater_;
  CommitPace& pace_;
};

}  // namespace eplog
