// Lowers the engine's limits until tiny disks reach them, and counts how often they did.
#pragma once

#include <string>
#include <vector>

#include "io/limits.h"
#include "sim/random.h"
#include "sim/simulation.h"

namespace eplog::sim {

// Each limit is lowered or not, by chance.
Limits random_limits(Random& random);

// The names under which tally_limits() counts.
std::vector<std::string> limit_names();
void tally_limits(const Limits& limits, Tally& tally);

}  // namespace eplog::sim
