// One run of the benchmark, from a plan to its figures.
#pragma once

#include <optional>

#include "run/plan.h"

namespace eplog::bench {

struct Rebuild {
  Time elapsed{};
  std::uint64_t bytes = 0;  // Data and parity written to the replacements.
};

// Of the process's resident size.
struct MemoryGrowth {
  std::uint64_t bytes = 0;
  std::uint64_t peak_bytes = 0;
};

// Traffic, wear and all counts cover the workload and the final commit.
struct Figures {
  std::uint64_t span_bytes = 0;
  std::uint64_t ram_ssd_bytes = 0;  // The size of each SSD, if they are in RAM.
  Time format_time{};
  Time open_time{};
  Tally tally;
  Time cpu_time{};  // Of the whole process, during the workload.
  Time commit_time{};
  std::uint64_t unverified_bytes = 0;
  std::optional<Counters> traffic;
  std::optional<SetCounts> drives;  // If they are in RAM.
  std::optional<SetCounts> read_back_drives;
  std::optional<FlashWear> wear;
  // From the middle of a given number of requests. It shows whether the flash had settled.
  std::optional<FlashWear> later_wear;
  std::uint64_t unused_flash_bytes = 0;  // At the end.
  std::optional<std::uint64_t> kernel_written_bytes;
  std::optional<Rebuild> rebuild;
  std::optional<MemoryGrowth> load_memory;  // While a key-value store was filled.
  std::uint64_t peak_memory_bytes = 0;      // Of the whole process, RAM devices included.
};

Result<Figures> run_experiment(const Plan& plan);

}  // namespace eplog::bench
