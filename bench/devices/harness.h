// Lets an experiment crash a running array, hold up its commits, and see what it asks of devices.
#pragma once

#include <eplog/environment.h>

#include <atomic>
#include <cstdint>
#include <memory>

namespace eplog::bench {

struct Harness {
  // While set, every operation fails and reaches no device. To the devices, the process has died.
  std::atomic<bool> cut = false;
  // A flush starts only once nothing has been submitted for this long. So a commit ends only when
  // the writes beside it have run out of room.
  std::atomic<Time> quiet_before_flush{};
  // While set, `waiting_cpu_time` grows. Modelled drives are waited for by spinning, which is no
  // cost of the array's.
  std::atomic<bool> meters_waiting = false;

  std::atomic<Time> waiting_cpu_time{};
  std::atomic<std::uint64_t> reads = 0;  // Commands, of any length.
};

// `inner` must be one that offloads nothing.
std::unique_ptr<Environment> harnessed(std::unique_ptr<Environment> inner,
                                       std::shared_ptr<Harness> harness);

}  // namespace eplog::bench
