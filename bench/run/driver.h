// Keeps a number of a workload's steps in flight on a target, and times and verifies each.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>

#include "run/histogram.h"
#include "run/verifier.h"
#include "target/target.h"
#include "workload/workload.h"

namespace eplog::bench {

inline constexpr unsigned kMaxDepth = 1024;

struct Pace {
  unsigned depth = 1;
  std::uint64_t flush_every = 0;  // Writes. 0: never.
  Time pause{};                   // After each round of completions.
  // The run ends at the first of these, or with the workload. Flushes do not count.
  std::optional<std::uint64_t> requests;
  std::optional<Time> duration;
  const std::atomic<bool>* stop = nullptr;
};

struct OperationTally {
  std::uint64_t bytes = 0;
  Histogram latency;
};

struct Tally {
  Time elapsed{};
  OperationTally reads;
  OperationTally writes;
  OperationTally unmaps;
  OperationTally flushes;

  // Flushes do not count.
  [[nodiscard]] std::uint64_t requests() const {
    return reads.latency.count() + writes.latency.count() + unmaps.latency.count();
  }
};

// Told of every finished step: when it began, by monotonic_now(), and how long it took.
using Observer = std::function<void(Time start, Time latency)>;

// Stops at the first request that fails or reads wrong data.
Result<Tally> drive(Target& target, Workload& workload, Verifier& verifier, const Pace& pace,
                    const Observer& observer = {});

}  // namespace eplog::bench
