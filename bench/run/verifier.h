// Makes the data of a driver's writes, and judges that of its reads.
#pragma once

#include <eplog/result.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "workload/workload.h"

namespace eplog::bench {

class Verifier {
 public:
  using Version = std::uint64_t;  // Counts this run's writes and unmaps, from 1.

  // What a verifier may remember about a step under way.
  struct Entry {
    Step step;
    Version version = 0;
    // For a write, the oldest version that may outlast it. For a read, each sector's oldest
    // version.
    std::vector<Version> oldest;
  };

  virtual ~Verifier() = default;

  // The entry stays in place until end(). Fills the buffer if the step is a write.
  virtual void begin(Entry& entry, const Step& step, std::span<std::byte> buffer) = 0;
  // Checks the buffer if the step was a read.
  virtual Result<> end(Entry& entry, std::span<const std::byte> buffer) = 0;
};

}  // namespace eplog::bench
