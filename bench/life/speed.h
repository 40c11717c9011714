// The speed of random reads and Zipf writes with a given cache for the map.
#pragma once

#include <cstdint>

#include "life/recorder.h"
#include "life/testbed.h"

namespace eplog::bench {

inline constexpr unsigned kSmallDepth = 32;  // For requests of 4 KiB.

// Restarts the array with that cache and warms it. Each workload then runs for `duration` on drives
// that take no time, which shows the CPU's share, and again on modelled ones.
void measure_speed(Testbed& testbed, std::uint64_t span_bytes, std::uint64_t map_cache_bytes,
                   Time duration, const Recorder& record);

}  // namespace eplog::bench
