// A device as coroutines use it: whole transfers, shared flushes, and a count of
// how long it has been silent.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/loop.h>
#include <eplog/async/semaphore.h>
#include <eplog/async/signal.h>
#include <eplog/async/task.h>
#include <eplog/environment.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/device_calls.h"
#include "io/io_error.h"
#include "io/recycled_vector.h"

namespace eplog {

using Buffers = RecycledVector<Buffer>;

// Silence for the member timeout is a pause. After this many, it is a failure: hard disks spin up,
// and Linux resets a controller, within that.
inline constexpr unsigned kTimeoutsUntilFailed = 12;

class Drive {
 public:
  // Unless it is given a watcher, it abandons a device that is silent for so many timeouts.
  Drive(Loop& loop, std::shared_ptr<Device> device, Time timeout, unsigned timeouts = 1);
  Drive(const Drive&) = delete;
  Drive& operator=(const Drive&) = delete;
  ~Drive();

  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] std::uint32_t sector_bytes() const { return sector_bytes_; }

  // The buffers lie end to end on the device. Each is a whole number of sectors.
  Task<IoError> read(std::uint64_t offset, Buffers buffers);
  Task<IoError> write(std::uint64_t offset, Buffers buffers);
  Task<IoError> discard(std::uint64_t offset, std::uint64_t length);  // One at a time.
  // Makes every finished write durable. Costs nothing if that is so already.
  Task<IoError> flush();
  // Marks the writes that have finished, to ask later whether a flush has covered them.
  void mark_writes() { marked_writes_ = finished_writes_; }
  [[nodiscard]] bool marked_writes_need_flush() const { return flushed_writes_ < marked_writes_; }
  [[nodiscard]] bool needs_flush() const { return flushed_writes_ < finished_writes_; }

  // As in Device, but without blocking the loop.
  Task<Result<std::string>> find_signature();
  Task<Result<>> erase_signatures();

  // Ticks for which it has got no further with the oldest operation that it owes. A slow device is
  // not silent, and a discard is not owed. But answering reads is no progress with writes and
  // flushes, nor the reverse. And an operation that is passed over for as long as makes a failure
  // is lost.
  [[nodiscard]] unsigned silent_ticks() const;
  [[nodiscard]] bool idle() const { return owed_.empty(); }
  [[nodiscard]] bool discarding() const { return discard_ != nullptr; }
  // From now on, the discard under way is owed like any other operation.
  void insist();
  // The watcher is called at every tick of silence, and decides when to abandon the device.
  void watch_with(std::function<void()> watcher) { watcher_ = std::move(watcher); }

  // Ends every operation now, and lets go of the device once it has returned them.
  Outstanding abandon();
  [[nodiscard]] bool abandoned() const { return !device_; }

 private:
  struct Operation;

  Task<IoError> transfer(Io::Kind kind, std::uint64_t offset, Buffers buffers);
  template <typename T>
  Task<Result<T>> offload(Result<T> (Device::*call)());
  Operation& track(std::unique_ptr<Operation> operation);
  Operation& start(Io::Kind kind, std::uint64_t offset, std::uint64_t length,
                   std::span<const Buffer> buffers, std::uint64_t skip_bytes);
  void owe(Operation& operation);
  void settle(Operation& operation);
  void tick_later();

  Loop& loop_;
  std::shared_ptr<Device> device_;  // Null once abandoned.
  std::uint64_t size_bytes_;
  std::uint32_t sector_bytes_;
  Time timeout_;
  unsigned patience_ticks_;
  std::vector<Operation*> owed_;  // Oldest first.
  Operation* discard_ = nullptr;
  Outstanding outstanding_ = device_;

  std::function<void()> watcher_;
  std::optional<Loop::Timer> tick_;
  unsigned ticks_since_progress_ = 0;
  unsigned ticks_since_oldest_answer_ = 0;

  // An earlier process may have left writes in the device's cache, so the first flush is real.
  std::uint64_t finished_writes_ = 1;
  std::uint64_t marked_writes_ = 0;
  std::uint64_t flushed_writes_ = 0;
  Semaphore flushing_;
  IoError flush_error_;  // Final: after a failed flush, nobody knows what the cache kept.
};

}  // namespace eplog
