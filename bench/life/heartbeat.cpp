#include "life/heartbeat.h"

#include <array>

#include "devices/clock.h"

namespace eplog::bench {
namespace {

constexpr Time kBeatInterval = std::chrono::milliseconds(5);

}  // namespace

Heartbeat::Heartbeat(Array& array, std::uint64_t offset)
    : thread_([this, &array, offset](const std::stop_token& stop) { beat(stop, array, offset); }) {}

Result<Histogram> Heartbeat::stop() {
  thread_.request_stop();
  thread_.join();
  if (failed_) return failure(ErrorCode::io, "the array refused a heartbeat");
  return waits_;
}

void Heartbeat::beat(const std::stop_token& stop, Array& array, std::uint64_t offset) {
  std::array<std::byte, kSectorBytes> sector{};
  // The first wait includes this read, which may be what the other work holds up.
  Time start = monotonic_now();
  Request read{.offset = offset, .length = sector.size(), .into = sector};
  failed_ = array.execute(read) != Outcome::done;
  while (!failed_) {
    Request write{.operation = Operation::write,
                  .offset = offset,
                  .length = sector.size(),
                  .data = sector,
                  .durable = true};
    failed_ = array.execute(write) != Outcome::done;
    waits_.add(monotonic_now() - start);
    if (stop.stop_requested()) return;
    std::this_thread::sleep_for(kBeatInterval);
    start = monotonic_now();
  }
}

}  // namespace eplog::bench
