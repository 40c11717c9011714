#include "life/testbed.h"

#include <eplog/provision.h>
#include <malloc.h>

#include <algorithm>

#include "devices/clock.h"
#include "run/kernel_counts.h"
#include "target/engine.h"

namespace eplog::bench {

Testbed::Testbed(DeviceSet devices, std::uint64_t span_bytes)
    : devices_(std::move(devices)), ledger_(span_bytes) {
  devices_.harness = std::make_shared<Harness>();
  // A flush that the harness holds must not count as a hung member.
  devices_.array.member_timeout = std::chrono::hours(1);
  set_timed(false);
  note(devices_.environment().and_then([this](const std::unique_ptr<Environment>& environment) {
    return create(devices_.array, {}, environment.get()).map([](const CreateReport&) {});
  }));
  malloc_trim(0);
  own_memory_bytes_ = resident_bytes();
}

Result<> Testbed::health() const {
  return devices_.kept_blocks->health().and_then([this] { return health_; });
}

void Testbed::note(const Result<>& result) {
  if (health_) health_ = result;
}

StartCost Testbed::start(std::uint64_t map_cache_bytes) {
  if (!health_) return {};
  // A new process would inherit neither the last one's free memory nor its peak.
  malloc_trim(0);
  note(reset_peak_resident_bytes());
  devices_.array.cache.map_bytes = map_cache_bytes;
  set_timed(true);
  harness().waiting_cpu_time = Time{};
  harness().meters_waiting = true;
  const StartCost before{monotonic_now(), process_cpu_time()};
  note(open_engine(devices_).map(
      [this](std::unique_ptr<Target> target) { target_ = std::move(target); }));
  const Time waiting = harness().waiting_cpu_time;
  const StartCost cost{monotonic_now() - before.elapsed,
                       process_cpu_time() - before.cpu_time - waiting};
  harness().meters_waiting = false;
  set_timed(false);
  if (array() != nullptr && array()->state() != ArrayState::online) {
    note(failure(ErrorCode::faulted, "the array started without all of its members"));
  }
  return cost;
}

void Testbed::stop() {
  if (array() != nullptr) note(array()->close());
  target_.reset();
}

void Testbed::crash() {
  harness().cut = true;
  target_.reset();
  harness().cut = false;
}

Tally Testbed::run(Workload& workload, const Pace& pace) {
  if (array() == nullptr) return {};
  const auto tally = drive(*target_, workload, ledger_, pace);
  note(tally.map([](const Tally&) {}));
  return tally.value_or(Tally{});
}

void Testbed::commit() {
  if (array() != nullptr) note(array()->commit());
}

Status Testbed::status() { return array() != nullptr ? array()->status() : Status{}; }

std::uint64_t Testbed::memory_bytes() const {
  return std::max(resident_bytes(), own_memory_bytes_) - own_memory_bytes_;
}

std::uint64_t Testbed::peak_memory_bytes() const {
  return std::max(peak_resident_bytes(), own_memory_bytes_) - own_memory_bytes_;
}

}  // namespace eplog::bench
