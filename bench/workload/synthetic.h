// Workloads that need no trace.
#pragma once

#include <cstdint>
#include <memory>

#include "workload/workload.h"

namespace eplog::bench {

// 240 chunks of 4 KiB: whole stripes of 1 to 6, 8, 10 or 12 data chunks.
inline constexpr std::uint64_t kSweepBytes = 960 << 10;

enum class Pattern : std::uint8_t { uniform, zipf, sequential };

struct SyntheticOptions {
  Pattern pattern = Pattern::uniform;
  std::uint64_t block_bytes = 4096;
  unsigned read_percent = 0;
  bool unmap = false;  // Unmap where it would write.
  double zipf_exponent = 0.99;
  std::uint64_t seed = 1;
};

// Endless requests for whole blocks of the first `span_bytes`, which hold at least one.
std::unique_ptr<Workload> synthetic(const SyntheticOptions& options, std::uint64_t span_bytes);

// One pass over the first `span_bytes`, in large requests that are whole stripes of most arrays.
std::unique_ptr<Workload> sweep(Operation operation, std::uint64_t span_bytes);

}  // namespace eplog::bench
