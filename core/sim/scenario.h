// The hardware and the options of one simulated array.
#pragma once

#include <eplog/options.h>
#include <eplog/provision.h>

#include <string>

#include "sim/machine.h"

namespace eplog::sim {

struct Scenario {
  unsigned data = 4;  // k
  unsigned parity = 2;
  unsigned logs = 2;
  unsigned spare_ssds = 0;
  unsigned spare_logs = 0;
  // Both grow until the array fits.
  std::uint64_t ssd_bytes = 1 << 20;
  std::uint64_t log_bytes = 1 << 20;
  std::uint32_t ssd_sector_bytes = 512;
  std::uint32_t log_sector_bytes = 512;
  // The name, the parity and the paths are filled in by build().
  std::uint32_t leaf_stripes = 0;  // As many as fit.
  ArrayOptions options;
};

Scenario random_scenario(Random& random);
std::string describe(const Scenario& scenario);

// Adds the scenario's disks to the machine, and creates the array on them.
CreateReport build(Machine& machine, Scenario& scenario);

}  // namespace eplog::sim
