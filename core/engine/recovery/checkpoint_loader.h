// Finds the newest checkpoint, and rebuilds the map and the free slots from it.
//
// It owns nothing, waits only for the members, and writes to none.
#pragma once

#include "checkpoint/root_io.h"
#include "map/directory.h"

namespace eplog {

// What an array takes in RAM with a map of this size.
std::uint64_t memory_needed(std::uint64_t map_bytes);
// What it may take.
std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment);

struct LoadedCheckpoint {
  Ledger ledger;
  bool damaged = false;  // It needs a full checkpoint to replace some shards.
};

class CheckpointLoader {
 public:
  CheckpointLoader(const Basics& basics, Members& members, Directory& directory, Space& space)
      : basics_(basics), members_(members), directory_(directory), space_(space) {}

  // These two take out the SSDs that they show to be behind.
  Task<Result<FoundRoot>> find_root();
  Task<Result<LoadedCheckpoint>> load_map(FoundRoot found);
  Task<Result<>> claim_mapped_slots();

 private:
  [[nodiscard]] Result<> check_memory(const Root& root) const;

  const Basics& basics_;
  Members& members_;
  Directory& directory_;
  Space& space_;
};

}  // namespace eplog
