// The first step of a commit under `scheme = mirror`: mirrored chunks move to their SSDs. The log
// devices are read in the order that they were written, as a hard disk wants.
#pragma once

#include <vector>

#include "engine/commit/commit_pace.h"

namespace eplog {

// The versions that are current and mirrored, in the order of the log.
std::vector<std::uint32_t> mirrored_versions(const Epoch& epoch);

// Afterwards none of them is mirrored, unless it is lost or the array has faulted.
Task<> drain_log(Context& context, std::span<const std::uint32_t> versions, CommitPace& pace);

}  // namespace eplog
