#include "life/fullest_log.h"

#include <limits>

namespace eplog::bench {
namespace {

constexpr std::uint64_t kWritesBetweenLooks = 64;

}  // namespace

Crash crash_with_fullest_log(Testbed& testbed, Workload& writes, Time quiet) {
  if (testbed.array() == nullptr) return {};
  testbed.array()->set_commit_options({.write_count = 0, .idle = {}});
  testbed.commit();
  testbed.harness().quiet_before_flush = quiet;

  Crash crash;
  std::uint64_t wanted_bytes = std::numeric_limits<std::uint64_t>::max();
  while (testbed.array() != nullptr && crash.log_used_bytes < wanted_bytes) {
    crash.writes += testbed.run(writes, {.requests = kWritesBetweenLooks}).requests();
    const Status status = testbed.status();
    // A commit has ended. No two get quite as far, so aim a little lower.
    if (status.log_used_bytes <= crash.log_used_bytes) {
      wanted_bytes = crash.log_used_bytes - crash.log_used_bytes / 100;
    }
    crash.log_used_bytes = status.log_used_bytes;
    crash.uncommitted_chunks = status.uncommitted_chunks;
  }
  testbed.crash();
  testbed.harness().quiet_before_flush = Time{};
  return crash;
}

}  // namespace eplog::bench
