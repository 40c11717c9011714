// Crashes an array when it has the most to replay.
#pragma once

#include <cstdint>

#include "life/testbed.h"

namespace eplog::bench {

struct Crash {
  std::uint64_t writes = 0;  // Taken from the workload, and all acknowledged.
  std::uint64_t log_used_bytes = 0;
  std::uint64_t uncommitted_chunks = 0;
};

// Writes go one at a time, so that each has a record of its own. Only a lack of room starts a
// commit, and it ends only once no write has got through for `quiet`. The first such commit shows
// how full the log gets, and the crash comes at that point of a later one.
Crash crash_with_fullest_log(Testbed& testbed, Workload& writes, Time quiet);

}  // namespace eplog::bench
