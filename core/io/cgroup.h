#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

namespace eplog {

// The lowest memory limit of a process's version-2 control group and of those above it, such as its
// slice or its container. `membership` is its cgroup file in /proc.
inline std::uint64_t cgroup_memory_limit(const std::filesystem::path& membership,
                                         const std::filesystem::path& hierarchy) {
  std::uint64_t lowest = UINT64_MAX;
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("0::/")) continue;
    std::filesystem::path group = hierarchy;
    for (const std::filesystem::path& step : std::filesystem::path(line.substr(3))) {
      group /= step.relative_path();
      std::uint64_t limit = 0;
      if (std::ifstream(group / "memory.max") >> limit) lowest = std::min(lowest, limit);
    }
  }
  return lowest;
}

}  // namespace eplog
