// The real world: block devices and files through libaio, the monotonic clock, and getrandom.

#include <eplog/async/check.h>
#include <eplog/environment.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/random.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <map>

#include "io/aio_queue.h"
#include "io/cgroup.h"
#include "io/system.h"

namespace eplog {
namespace {

constexpr Time kResubmitDelay = std::chrono::milliseconds(1);

std::function<std::int64_t()> with_no_result(const std::function<void()>& job) {
  return [job] {
    job();
    return 0;
  };
}

class LinuxDevice final : public Device {
 public:
  LinuxDevice(AioQueue& queue, LinuxFile file) : queue_(queue), device_{std::move(file)} {}

  [[nodiscard]] std::uint64_t size_bytes() const override { return device_.file.size_bytes; }
  [[nodiscard]] std::uint32_t sector_bytes() const override { return device_.file.sector_bytes; }
  void submit(Io& io) override { queue_.add(device_, io); }
  Result<std::string> find_signature() override { return device_.file.find_signature(); }
  Result<> erase_signatures() override { return device_.file.erase_signatures(); }

  bool offload(Io& io, const std::function<void()>& job) override {
    queue_.offload(device_.helper, io, with_no_result(job));
    return true;
  }

 private:
  AioQueue& queue_;
  AioDevice device_;
};

class LinuxEnvironment final : public Environment {
 public:
  LinuxEnvironment(io_context_t context, FileDescriptor event)
      : event_(std::move(event)), queue_(context, event_.get()) {}

  Result<std::unique_ptr<Device>> open(const std::string& path, Access access) override {
    Result<LinuxFile> file = LinuxFile::open(path, access);
    if (!file) return failure(file.error());
    return std::make_unique<LinuxDevice>(queue_, std::move(*file));
  }
  std::string identify(const std::string& path) override { return LinuxFile::identify(path); }
  bool offload(const std::string& path, Io& io, const std::function<void()>& job) override {
    queue_.offload(helpers_by_path_[path], io, with_no_result(job));
    return true;
  }

  void poll(Time deadline, std::vector<Io*>& finished) override {
    const std::size_t before = finished.size();
    queue_.submit(finished);
    queue_.collect(finished);
    if (queue_.is_backed_up()) deadline = std::min(deadline, now() + kResubmitDelay);
    if (finished.size() == before && deadline > Time::zero()) {
      // wake() sets woken_ before it reads asleep_, so one of the two sides sees the other.
      asleep_ = true;
      if (!woken_) sleep_until(deadline);
      asleep_ = false;
      queue_.collect(finished);
    }
    woken_ = false;
  }

  void wake() override {
    if (!woken_.exchange(true) && asleep_) eventfd_write(event_.get(), 1);
  }

  Time now() override { return std::chrono::steady_clock::now().time_since_epoch(); }

  std::optional<std::chrono::sys_seconds> date() override {
    return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  }

  std::uint64_t random() override {
    std::uint64_t value = 0;
    while (getrandom(&value, sizeof value, 0) != sizeof value) {
      check(errno == EINTR, "the kernel gives random bytes");
    }
    return value;
  }

  std::uint64_t memory_bytes() override {
    const auto bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
    return std::min(bytes, cgroup_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup"));
  }

 private:
  // May return early, when the eventfd still counts completions that were collected without it.
  void sleep_until(Time deadline) {
    const Time left = std::max(deadline - now(), Time::zero());
    const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
    const timespec timeout{.tv_sec = seconds.count(), .tv_nsec = (left - seconds).count()};
    pollfd watched{.fd = event_.get(), .events = POLLIN};
    eventfd_t count = 0;
    if (ppoll(&watched, 1, deadline == Time::max() ? nullptr : &timeout, nullptr) > 0) {
      eventfd_read(event_.get(), &count);
    }
  }

  FileDescriptor event_;
  AioQueue queue_;
  std::map<std::string, HelperThread> helpers_by_path_;
  std::atomic<bool> woken_ = false;
  std::atomic<bool> asleep_ = false;
};

}  // namespace

Result<std::unique_ptr<Environment>> linux_environment() {
  FileDescriptor event(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!event) return system_failure("cannot make an eventfd");
  io_context_t context = nullptr;
  if (const int error = -io_setup(AioQueue::kDepth, &context); error != 0) {
    return failure(ErrorCode::io,
                   fmt::format("cannot set up asynchronous I/O: {}{}", std::strerror(error),
                               error == EAGAIN ? "; raise the sysctl fs.aio-max-nr" : ""));
  }
  return std::make_unique<LinuxEnvironment>(context, std::move(event));
}

}  // namespace eplog
