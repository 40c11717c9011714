// A host that writes one sector durably every few milliseconds, as a hypervisor does.
#pragma once

#include <eplog/array.h>

#include <cstdint>
#include <thread>

#include "run/histogram.h"

namespace eplog::bench {

class Heartbeat {
 public:
  // Starts at once. It writes what the sector holds already, so a ledger stays right.
  Heartbeat(Array& array, std::uint64_t offset);

  // The waits, of which there is at least one.
  Result<Histogram> stop();

 private:
  void beat(const std::stop_token& stop, Array& array, std::uint64_t offset);

  Histogram waits_;
  bool failed_ = false;
  std::jthread thread_;
};

}  // namespace eplog::bench
