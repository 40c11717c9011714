// All that describes one run of the benchmark.
#pragma once

#include <eplog/options.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "devices/device_set.h"
#include "run/driver.h"
#include "workload/synthetic.h"
#include "workload/trace.h"

namespace eplog::bench {

inline constexpr std::uint64_t kDefaultRamVolumeBytes = 256 << 20;

struct TargetPlan {
  // At most one of these three. Without any, the devices are in RAM.
  std::string url;
  std::string device;  // Used as it is, with no scheme.
  std::string config;

  bool destroy_data = false;          // Consent to writing on any of the three.
  bool reuse = false;                 // Keep the array that the config's devices hold.
  std::optional<std::string> scheme;  // A contender. Default: the engine, as configured.
  RamSetOptions ram;
  // These override the config file.
  std::optional<CacheMode> cache_mode;
  std::optional<std::uint64_t> commit_every;
};

struct WorkloadPlan {
  std::string trace;  // If empty, the workload is synthetic.
  TraceOptions trace_options;
  std::uint64_t passes = 1;
  SyntheticOptions synthetic;
  unsigned duplicate_percent = 0;
  bool motifs = false;  // Write chunks that drives in RAM can regenerate, as a recording does.
  // How much of the target a synthetic workload covers (default: all), or a recording's disk.
  std::optional<std::uint64_t> span_bytes;
  // If set, its blocks are pairs in a key-value store, whose metadata cache holds this share.
  std::optional<unsigned> cached_pairs_percent;
};

enum class RebuildPlan : std::uint8_t {
  none,
  idle,        // After the final commit.
  under_load,  // The SSDs are lost before the workload, which ends when the rebuild does.
};

// The phases, in their order. Those before the workload, and the read-back, are not measured, and
// modelled drives take no time for them.
struct Plan {
  TargetPlan target;
  bool prefill = false;             // A trace on a new array implies it, unless it is a recording.
  std::uint64_t ageing_writes = 0;  // Uniform, of 4 KiB.
  unsigned rewrites = 0;            // Of the whole span, in order.
  std::uint64_t warm_up_requests = 0;  // The workload's first.
  WorkloadPlan workload;
  Pace pace;  // With no limit, a synthetic workload moves as many bytes as it spans.
  unsigned failed_ssds = 0;
  bool final_commit = true;
  RebuildPlan rebuild = RebuildPlan::none;
  bool read_back = false;

  bool verify = true;
  std::vector<std::string> counted_devices;  // Block devices whose kernel counters are wanted.
  std::string latency_log;
};

}  // namespace eplog::bench
