// The first step of a commit, where it needs the log devices: it reads them in the order that they
// were written, as a hard disk wants, rather than stripe by stripe.
//
// Mirrored chunks move to their SSDs. Chunks of a lost SSD are decoded into RAM, as many as fit.
#pragma once

#include <vector>

#include "engine/commit/commit_pace.h"

namespace eplog {

// The versions of the frozen epoch that are current and can be had only from the log.
std::vector<std::uint32_t> versions_only_in_log(const Context& context);

// Afterwards no current version is mirrored, unless it is lost or the array has faulted.
Task<> drain_log(Context& context, std::span<const std::uint32_t> versions, CommitPace& pace);

}  // namespace eplog
