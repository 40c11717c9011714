// Takes a commit through its dirty stripes, as planned: each gets new parity, and goes into the map
// and the checkpoint. The next step is read while one is written.
//
// It owns nothing, and waits for the members and the commit's pace.
#pragma once

#include "checkpoint/checkpoint_writer.h"
#include "engine/commit/commit_pace.h"
#include "engine/commit/commit_plan.h"
#include "engine/commit/parity_update.h"

namespace eplog {

class ParityPass {
 public:
  ParityPass(const Basics& basics, const Members& members, Directory& directory, Fetcher& fetcher,
             ParityUpdater& updater, CheckpointWriter& checkpoints, CommitPace& pace)
      : basics_(basics),
        members_(members),
        directory_(directory),
        fetcher_(fetcher),
        updater_(updater),
        checkpoints_(checkpoints),
        pace_(pace) {}

  // The checkpoint has begun. Returns early if the array faults.
  Task<> run(Epoch& frozen, std::vector<StripeNumber> stripes);

 private:
  [[nodiscard]] Mask lost_ssds() const { return basics_.geometry.ssd_mask() & ~members_.online(); }
  Task<> follow(Epoch& frozen, std::deque<CommitStep>& steps);
  Task<> decode_into_ram(Epoch& frozen, std::span<const std::uint32_t> versions);

  const Basics& basics_;
  const Members& members_;
  Directory& directory_;
  Fetcher& fetcher_;
  ParityUpdater& updater_;
  CheckpointWriter& checkpoints_;
  CommitPace& pace_;
};

}  // namespace eplog
