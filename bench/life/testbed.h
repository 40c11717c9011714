// A (6+2) array with two log devices on drives that regenerate its data, through stops and crashes.
//
// The first failure sticks: later calls do nothing and return zeros, and health() reports it.
#pragma once

#include <cstdint>
#include <memory>

#include "devices/device_set.h"
#include "life/motif_ledger.h"
#include "run/driver.h"

namespace eplog::bench {

struct StartCost {
  Time elapsed{};
  Time cpu_time{};
};

class Testbed {
 public:
  // Creates the array. Workloads may cover its first `span_bytes`.
  Testbed(DeviceSet devices, std::uint64_t span_bytes);

  [[nodiscard]] Result<> health() const;
  void note(const Result<>& result);

  // On timed drives, which it leaves untimed.
  StartCost start(std::uint64_t map_cache_bytes);
  void stop();
  void crash();

  Tally run(Workload& workload, const Pace& pace);
  void commit();
  Status status();

  void set_timed(bool timed) const { devices_.set_timed(timed); }
  [[nodiscard]] Harness& harness() const { return *devices_.harness; }
  // Null unless it is started and all is well.
  [[nodiscard]] Array* array() const { return health_ && target_ ? target_->array() : nullptr; }

  // The process's resident size beyond what the drives and the ledger took at the outset.
  [[nodiscard]] std::uint64_t memory_bytes() const;
  [[nodiscard]] std::uint64_t peak_memory_bytes() const;  // Since the last start began.
  [[nodiscard]] std::uint64_t own_memory_bytes() const { return own_memory_bytes_; }

 private:
  DeviceSet devices_;
  MotifLedger ledger_;
  std::uint64_t own_memory_bytes_ = 0;
  std::unique_ptr<Target> target_;
  Result<> health_;
};

}  // namespace eplog::bench
