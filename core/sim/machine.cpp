#include "sim/machine.h"

#include <algorithm>
#include <cstdio>

namespace eplog::sim {

Disk& Machine::add_disk(const std::string& prefix, std::uint64_t size_bytes,
                        std::uint32_t sector_bytes) {
  unsigned number = 0;
  while (paths.contains(prefix + std::to_string(number))) ++number;
  Disk& disk =
      disks_.emplace_back(prefix + std::to_string(number), Medium(size_bytes, sector_bytes));
  paths[disk.name] = &disk;
  return disk;
}

Time Machine::hangs_end() const {
  Time end{};
  for (const Disk& disk : disks_) {
    end = std::max({end, disk.faults.hung_until, disk.faults.discards_hung_until});
  }
  return end;
}

Time Machine::slowest_latency() const {
  return std::ranges::max_element(disks_, {}, &Disk::latency)->latency;
}

void Machine::cut_power() {
  for (Disk& disk : disks_) disk.medium.lose_cache(random);
}

// To the unbuffered stream, so that the last lines before an abort are not lost.
void Machine::print_trace(const std::string& line) const {
  fmt::print(stderr, "{:12.6f} {}\n", std::chrono::duration<double>(now).count(), line);
}

}  // namespace eplog::sim
