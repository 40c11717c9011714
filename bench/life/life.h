// One array's life at the size of real drives: it is filled, aged, crashed, restarted, used with a
// small and a whole map cache, and unmapped. docs/performance.md gives the method.
#pragma once

#include <eplog/environment.h>
#include <eplog/result.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace eplog::bench {

struct LifePlan {
  std::uint64_t size_bytes = std::uint64_t{4} << 30;  // Rounded down to whole MiB.
  unsigned logs = 2;
  // So large that the engine's own bounds decide how much a crash leaves to replay.
  std::uint64_t log_bytes = std::uint64_t{8} << 30;
  std::uint64_t empty_ssd_bytes = std::uint64_t{200} << 30;  // Of a second array, never written.
  std::optional<std::uint64_t> ageing_writes;                // Default: 20 million for each TiB.
  // Except while speed is measured. Default: a twentieth of the map.
  std::optional<std::uint64_t> map_cache_bytes;
  std::string scratch;  // A folder for the drives' metadata. Empty: RAM.

  Time speed_time = std::chrono::seconds(10);   // Of each measurement of speed.
  Time rest = std::chrono::seconds(7);          // For memory to settle.
  Time stall = std::chrono::milliseconds(500);  // Writes that wait this long have run out of room.
};

// Told of each figure as soon as it is known.
using FigureSink = std::function<void(const std::string& name, double value)>;

// Stops at the first failure or wrong read.
Result<> measure_life(const LifePlan& plan, const FigureSink& sink);

}  // namespace eplog::bench
