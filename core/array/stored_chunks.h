#pragma once

#include "engine/engine.h"

namespace eplog {

// How many chunks hold host data: those of the map, and those that writes have added since. It
// reads nothing and looks at a bounded sample, so the second part may be an estimate. What has been
// unmapped counts until its commit frees it.
std::uint64_t stored_chunks(const Engine& engine);

}  // namespace eplog
