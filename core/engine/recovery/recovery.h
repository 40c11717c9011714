// Rebuilds an array's state in memory from its newest checkpoint and the log after it.
//
// Nothing here writes to a device.
#pragma once

#include "checkpoint/root_io.h"
#include "engine/recovery/replay.h"

namespace eplog {

// What an array takes in RAM with a map of this size.
std::uint64_t memory_needed(std::uint64_t map_bytes);
// What it may take.
std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment);

// Finds the newest root, and takes out the SSDs that it shows to be behind.
Task<Result<FoundRoot>> find_root(Context& context);

// Loads the map and replays the log into the active epoch.
//
// An unflushed record is accepted on the strength of the members that were read. If one of them
// went before the commit, that could be wrong. So this leaves the members brittle.
Task<Result<TornVersions>> recover(Context& context, FoundRoot found);

}  // namespace eplog
