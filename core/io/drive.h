// A device as coroutines use it: a bounded queue, a timeout, whole transfers and shared flushes.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/loop.h>
#include <eplog/async/semaphore.h>
#include <eplog/async/signal.h>
#include <eplog/async/task.h>
#include <eplog/environment.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace eplog {

enum class Priority : std::uint8_t {
  host,
  pressing,    // Background work that hosts are waiting for.
  background,  // It gets a small share of the queue, so a host's command never waits behind much.
};

// Operations return 0 or an errno. Besides the device's own, these two have a meaning here:
//   ETIMEDOUT  The device hung, or was abandoned. It gets no further operation.
//   ENODATA    The device ends before the range does.
class Drive {
 public:
  Drive(Loop& loop, std::unique_ptr<Device> device, Time timeout);
  Drive(const Drive&) = delete;
  Drive& operator=(const Drive&) = delete;
  ~Drive();

  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] std::uint32_t sector_bytes() const { return sector_bytes_; }

  // The buffers lie end to end on the device. Each is a whole number of sectors.
  Task<int> read(std::uint64_t offset, std::vector<Buffer> buffers, Priority priority);
  Task<int> write(std::uint64_t offset, std::vector<Buffer> buffers, Priority priority);
  Task<int> discard(std::uint64_t offset, std::uint64_t length);
  // Makes every finished write durable. Costs nothing if that is so already.
  Task<int> flush();
  [[nodiscard]] bool needs_flush() const { return flushed_writes_ < finished_writes_; }

  // As in Device, but without blocking the loop.
  Task<Result<std::string>> find_signature();
  Task<Result<>> erase_signatures();

  // Ends every operation now, and lets go of the device once it has returned them.
  void abandon();
  [[nodiscard]] bool abandoned() const { return !device_; }

 private:
  struct Operation;

  Semaphore::Take queue_up(std::span<const Buffer> buffers, Priority priority);
  Task<int> transfer(Io::Kind kind, std::uint64_t offset, std::vector<Buffer> buffers,
                     Priority priority);
  template <typename T>
  Task<Result<T>> offload(Result<T> (Device::*call)());
  Operation& track(std::unique_ptr<Operation> operation);
  Operation& start(Io::Kind kind, std::uint64_t offset, std::uint64_t length,
                   std::span<const Buffer> buffers, std::uint64_t skip_bytes);
  void watch();

  Loop& loop_;
  std::shared_ptr<Device> device_;  // Null once abandoned.
  std::uint64_t size_bytes_;
  std::uint32_t sector_bytes_;
  Time timeout_;
  Semaphore host_queue_;
  Semaphore background_queue_;
  Time hosts_gone_at_{};
  std::vector<Operation*> in_flight_;  // Oldest first.
  std::optional<Loop::Timer> watchdog_;
  std::uint64_t ticks_ = 0;

  // An earlier process may have left writes in the device's cache, so the first flush is real.
  std::uint64_t finished_writes_ = 1;
  std::uint64_t flushed_writes_ = 0;
  Semaphore flushing_;
  int flush_error_ = 0;  // Final: after a failed flush, nobody knows what the cache kept.
};

// One line for people about an error of the kind above.
std::string describe_error(int error);

}  // namespace eplog
