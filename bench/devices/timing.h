// How long a modelled drive takes.
#pragma once

#include <eplog/environment.h>

#include <chrono>
#include <cstdint>

namespace eplog::bench {

// A drive serves one command at a time, in the order they came.
struct DriveSpeed {
  // These occupy the drive.
  Time command{};
  Time per_mebibyte{};
  Time read_seek{};  // Paid unless the command starts where the last one ended.
  Time write_seek{};
  Time flush{};
  // These delay a command's completion while the drive goes on with the next.
  Time latency{};
  Time random_read_latency{};
};

// Both drives match table 1 of the EPLog paper for 4 KiB requests, one at a time. The table gives
// no flush times and no rates for large requests; those are typical of SATA drives.
inline constexpr DriveSpeed kSataSsd{.command = std::chrono::microseconds(10),
                                     .per_mebibyte = std::chrono::microseconds(2300),
                                     .flush = std::chrono::microseconds(500),
                                     .latency = std::chrono::microseconds(25),
                                     .random_read_latency = std::chrono::microseconds(81)};
inline constexpr DriveSpeed kHardDisk{.command = std::chrono::microseconds(20),
                                      .per_mebibyte = std::chrono::microseconds(6400),
                                      .read_seek = std::chrono::microseconds(6800),
                                      .write_seek = std::chrono::microseconds(3700),
                                      .flush = std::chrono::milliseconds(8)};

class DriveTiming {
 public:
  explicit DriveTiming(const DriveSpeed& speed) : speed_(speed) {}

  // Queues the operation at `now`, and returns when it will complete.
  Time schedule(const Io& io, Time now);
  // Leaves the drive idle, with its head where the last operation ends.
  void forget_queue() { busy_until_ = {}; }

 private:
  DriveSpeed speed_;
  Time busy_until_{};
  std::uint64_t head_ = 0;
};

}  // namespace eplog::bench
