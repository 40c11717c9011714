// A deduplicated (3+1) array, whose hosts choose which chunks are equal.
#pragma once

#include "sim/cases/test_array.h"

namespace eplog::sim {

inline constexpr std::uint64_t kMapPageChunks = kMinChunkBytes / 4;

inline Scenario deduplicated(std::uint64_t ssd_bytes = 1 << 20) {
  Scenario scenario{.data = 3, .parity = 1, .logs = 1, .ssd_bytes = ssd_bytes};
  scenario.options.dedup.enabled = true;
  return scenario;
}

// Three pages of the map, over room for about half of one.
inline Scenario overcommitted() {
  Scenario scenario = deduplicated();
  scenario.options.dedup.overcommit = true;
  scenario.options.size_bytes = 3 * kMapPageChunks * kMinChunkBytes;
  return scenario;
}

class DedupArray : public TestArray {
 public:
  using TestArray::TestArray;

  // See Command::series.
  Outcome put(std::uint64_t first, std::uint64_t count, Value series,
              Operation operation = Operation::write) {
    return run({operation, first * kChunkSectors, count * kChunkSectors, 0, false, series});
  }
  Outcome copy(std::uint64_t first, std::uint64_t count, std::uint64_t source) {
    return run(
        {Operation::copy, first * kChunkSectors, count * kChunkSectors, source * kChunkSectors});
  }
  void restart() {
    require(stop(), "stop");
    start_and_verify();
  }

  DedupStatus dedup() { return status().dedup.value(); }
  std::uint64_t stored_chunks() { return dedup().stored_bytes / kMinChunkBytes; }
  std::uint64_t chunks() { return model.sectors() / kChunkSectors; }
  std::uint64_t ssd_bytes_written() { return total(options.ssds, &DiskCounters::written_bytes); }
};

}  // namespace eplog::sim
