// Turns a plan into an open target and a workload that fits it.
#pragma once

#include <memory>

#include "run/plan.h"

namespace eplog::bench {

struct Setup {
  DeviceSet devices;
  std::unique_ptr<Target> target;
  std::unique_ptr<Workload> workload;
  std::optional<std::vector<Step>> earlier;  // Set for a recording: what it found in place.
  std::uint64_t span_bytes = 0;
  Pace pace;
  bool prefill = false;
  bool writes_motifs = false;
  Time format_time{};
  Time open_time{};
};

Result<Setup> set_up(const Plan& plan);

}  // namespace eplog::bench
