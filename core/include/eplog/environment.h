// The one seam between the engine and the world: devices, clock and randomness.
//
// Products use linux_environment(). The simulator and the benchmark's device models put their own
// here, and the engine runs on them unchanged. Only wake(), and what offload() is given, may run on
// a second thread.
#pragma once

#include <eplog/result.h>
#include <sys/uio.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace eplog {

// Monotonic time since an arbitrary start.
using Time = std::chrono::nanoseconds;

// One device operation. It and its buffers stay valid until poll() returns it, however late.
struct Io {
  enum class Kind : std::uint8_t {
    read,
    write,
    flush,    // Makes durable every write that completed before it was submitted.
    discard,  // Leaves the range with any contents.
  };

  Kind kind = Kind::read;
  std::uint64_t offset = 0;  // Offset, length and each segment are whole sectors of the device.
  std::uint64_t length = 0;
  std::span<const iovec> segments;
  std::int64_t result = 0;  // Bytes moved, which may be too few; 0 for flush and discard; -errno.
};

// An open device. It is destroyed only after all its operations have been returned.
class Device {
 public:
  virtual ~Device() = default;

  [[nodiscard]] virtual std::uint64_t size_bytes() const = 0;
  [[nodiscard]] virtual std::uint32_t sector_bytes() const = 0;  // 512 to 4096.

  // Queues the operation. It starts no later than the environment's next poll().
  virtual void submit(Io& io) = 0;

  // Names the file system, partition table or foreign array on the device; empty if none. Blocks.
  virtual Result<std::string> find_signature() { return {}; }
  // Erases whatever find_signature() would find. Blocks.
  virtual Result<> erase_signatures() { return {}; }
  // Runs a job that may block, such as those two, on another thread, and has poll() return `io`
  // when it is done. A device whose calls never block returns false, and does nothing.
  virtual bool offload(Io& /*io*/, const std::function<void()>& /*job*/) { return false; }
};

enum class Access : std::uint8_t {
  read_write,  // Excludes every other opener but `peek`.
  read_only,   // Excludes writers, and on a block device other readers too.
  peek,        // Read-only, and excludes nobody.
};

class Environment {
 public:
  virtual ~Environment() = default;

  // Fails with ErrorCode::busy if someone else holds the device.
  virtual Result<std::unique_ptr<Device>> open(const std::string& path, Access access) = 0;
  // A text that is equal for two paths exactly if they name the same device.
  virtual std::string identify(const std::string& path) { return path; }
  // Runs a job that calls those two or destroys a device on another thread, after the earlier jobs
  // for that path, and has poll() return `io` when it is done. An environment in which they never
  // block returns false, and does nothing.
  virtual bool offload(const std::string& /*path*/, Io& /*io*/,
                       const std::function<void()>& /*job*/) {
    return false;
  }

  // Starts queued operations and appends finished ones to `finished`. Returns once there is one,
  // `deadline` has come, or wake() was called. Time::max() means no deadline.
  virtual void poll(Time deadline, std::vector<Io*>& finished) = 0;
  // Ends the present poll(), or else the next one.
  virtual void wake() = 0;

  virtual Time now() = 0;
  virtual std::uint64_t random() = 0;
  virtual std::uint64_t memory_bytes() = 0;  // The RAM that this process could use.
  // Only for reports, so an environment that must be repeatable has none.
  virtual std::optional<std::chrono::sys_seconds> date() { return std::nullopt; }
};

// Block devices and files, through libaio with O_DIRECT.
Result<std::unique_ptr<Environment>> linux_environment();

}  // namespace eplog
