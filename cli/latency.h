// A member's mean latency, from the counters in its status.
#pragma once

#include <array>
#include <string>

#include "cli/output.h"

namespace eplog::cli {

inline constexpr std::array kOperationKinds{"read", "write", "flush"};

// In seconds, between two statuses of a member; null if there was no such operation. A null
// `before` is the array's start.
Json mean_latency(const Json& before, const Json& after, const std::string& kind);
std::string latency_text(const Json& seconds);

}  // namespace eplog::cli
