// What outlasts a process: the disks, their paths, the clock and the seed.
#pragma once

#include <eplog/environment.h>
#include <fmt/core.h>

#include <deque>
#include <functional>
#include <map>
#include <string>

#include "sim/disk.h"
#include "sim/random.h"

namespace eplog::sim {

class Machine {
 public:
  explicit Machine(std::uint64_t seed) : random(seed) {}
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  // A blank disk. Its path is its name: the prefix and a number.
  Disk& add_disk(const std::string& prefix, std::uint64_t size_bytes, std::uint32_t sector_bytes);
  Disk& disk(const std::string& path) { return *paths.at(path); }

  // When the last disk that is hung will answer again. That may be long past.
  [[nodiscard]] Time hangs_end() const;
  // The usual time that the slowest disk takes over an operation.
  [[nodiscard]] Time slowest_latency() const;

  // Each disk keeps its own part of what was not flushed.
  void cut_power();

  // Prints a line with the time, if `verbose` is set.
  template <typename... Args>
  void trace(fmt::format_string<Args...> format, Args&&... args) const {
    if (verbose) print_trace(fmt::format(format, std::forward<Args>(args)...));
  }

  Random random;
  Time now = std::chrono::seconds(1);
  std::uint64_t memory_bytes = std::uint64_t{16} << 30;
  std::map<std::string, Disk*> paths;
  bool verbose = false;
  // Sees every operation as it is submitted.
  std::function<void(const Disk&, const Io&)> on_submit;

 private:
  void print_trace(const std::string& line) const;

  std::deque<Disk> disks_;
};

}  // namespace eplog::sim
