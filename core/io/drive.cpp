#include "io/drive.h"

#include <cerrno>
#include <system_error>

namespace eplog {
namespace {

constexpr std::uint64_t kHostQueueDepth = 48;
// A host's command waits for what is ahead of it. So a background transfer takes more than one
// place in its queue if it is large, or if a host has just used the drive.
constexpr std::uint64_t kBackgroundQueueDepth = 24;
constexpr std::uint64_t kBackgroundPlaceBytes = 128 << 10;
constexpr std::uint64_t kPlacesBesideHosts = 8;
constexpr Time kHostsGoneAfter = std::chrono::milliseconds(20);

constexpr std::size_t kMaxSegments = 256;

// An operation's age is counted in ticks of the watchdog and not by the clock, so that a pause of
// the whole process, however long, is one tick and fails no device.
constexpr int kTicksPerTimeout = 20;

// Operations come in bursts of hundreds, more than malloc caches.
template <typename T>
struct Recycling {
  using value_type = T;

  T* allocate(std::size_t count) {
    return static_cast<T*>(detail::Recycled::operator new(count * sizeof(T)));
  }
  void deallocate(T* memory, std::size_t count) {
    detail::Recycled::operator delete(memory, count * sizeof(T));
  }
  bool operator==(const Recycling&) const = default;
};

}  // namespace

// Owns itself while the device has it. The coroutine that waits for it may leave earlier.
struct Drive::Operation final : LoopIo, detail::Recycled {
  struct Awaiter : std::suspend_always {
    Operation& operation;
    std::int64_t outcome = 0;

    void await_suspend(std::coroutine_handle<> coroutine) {
      operation.waiter = coroutine;
      operation.outcome = &outcome;
    }
    [[nodiscard]] std::int64_t await_resume() const { return outcome; }
  };

  Drive* drive = nullptr;  // Null once the waiter has left.
  std::shared_ptr<Device> device;
  std::vector<Buffer, Recycling<Buffer>> buffers;
  std::vector<iovec, Recycling<iovec>> vectors;
  std::uint64_t start_tick = 0;
  std::coroutine_handle<> waiter;
  std::int64_t* outcome = nullptr;

  Awaiter completion() { return {{}, *this}; }

  void release_waiter(std::int64_t value) {
    *outcome = value;
    drive->loop_.post(waiter);
    drive = nullptr;
  }

  void finished() override {
    if (drive != nullptr) {
      std::erase(drive->in_flight_, this);
      release_waiter(result);
    }
    delete this;
  }
};

Drive::Drive(Loop& loop, std::unique_ptr<Device> device, Time timeout)
    : loop_(loop),
      device_(std::move(device)),
      size_bytes_(device_->size_bytes()),
      sector_bytes_(device_->sector_bytes()),
      timeout_(timeout),
      host_queue_(loop, kHostQueueDepth),
      background_queue_(loop, kBackgroundQueueDepth),
      flushing_(loop, 1) {}

Drive::~Drive() {
  check(in_flight_.empty(), "nobody waits on a drive that is destroyed");
  abandon();
}

Task<int> Drive::read(std::uint64_t offset, std::vector<Buffer> buffers, Priority priority) {
  return transfer(Io::Kind::read, offset, std::move(buffers), priority);
}

Task<int> Drive::write(std::uint64_t offset, std::vector<Buffer> buffers, Priority priority) {
  return transfer(Io::Kind::write, offset, std::move(buffers), priority);
}

Semaphore::Take Drive::queue_up(std::span<const Buffer> buffers, Priority priority) {
  if (priority == Priority::host) {
    hosts_gone_at_ = loop_.now() + kHostsGoneAfter;
    return host_queue_.take();
  }
  std::uint64_t bytes = 0;
  for (const Buffer& buffer : buffers) bytes += buffer.size();
  const bool gives_way = priority == Priority::background && loop_.now() < hosts_gone_at_;
  const std::uint64_t least = gives_way ? kPlacesBesideHosts : 1;
  return background_queue_.take(std::max(least, divide_up(bytes, kBackgroundPlaceBytes)));
}

Task<int> Drive::transfer(Io::Kind kind, std::uint64_t offset, std::vector<Buffer> buffers,
                          Priority priority) {
  const Semaphore::Units places = co_await queue_up(buffers, priority);

  std::span<const Buffer> left = buffers;
  std::uint64_t moved_bytes = 0;  // Of the first buffer that is left.
  while (!left.empty()) {
    if (!device_) co_return ETIMEDOUT;
    Operation& operation =
        start(kind, offset, 0, left.first(std::min(left.size(), kMaxSegments)), moved_bytes);
    const std::int64_t result = co_await operation.completion();
    if (result < 0) co_return static_cast<int>(-result);
    // A short transfer goes on from its last whole sector, for as long as it gains one.
    const std::uint64_t gained = round_down(static_cast<std::uint64_t>(result), sector_bytes_);
    if (gained == 0) co_return ENODATA;
    offset += gained;
    moved_bytes += gained;
    while (!left.empty() && moved_bytes >= left.front().size()) {
      moved_bytes -= left.front().size();
      left = left.subspan(1);
    }
  }
  if (kind == Io::Kind::write) ++finished_writes_;
  co_return 0;
}

Task<int> Drive::discard(std::uint64_t offset, std::uint64_t length) {
  if (!device_) co_return ETIMEDOUT;
  Operation& operation = start(Io::Kind::discard, offset, length, {}, 0);
  const std::int64_t result = co_await operation.completion();
  co_return result < 0 ? static_cast<int>(-result) : 0;
}

Task<int> Drive::flush() {
  const std::uint64_t wanted = finished_writes_;
  if (flushed_writes_ >= wanted) co_return 0;
  const Semaphore::Units turn = co_await flushing_.take();
  if (flushed_writes_ >= wanted) co_return 0;
  if (flush_error_ != 0) co_return flush_error_;
  if (!device_) co_return ETIMEDOUT;

  const std::uint64_t covered = finished_writes_;
  Operation& operation = start(Io::Kind::flush, 0, 0, {}, 0);
  const std::int64_t result = co_await operation.completion();
  if (result < 0) {
    flush_error_ = static_cast<int>(-result);
  } else {
    flushed_writes_ = covered;
  }
  co_return flush_error_;
}

Drive::Operation& Drive::start(Io::Kind kind, std::uint64_t offset, std::uint64_t length,
                               std::span<const Buffer> buffers, std::uint64_t skip_bytes) {
  auto operation = std::make_unique<Operation>();
  operation->buffers.assign(buffers.begin(), buffers.end());
  operation->vectors.reserve(buffers.size());
  for (const Buffer& buffer : buffers) {
    operation->vectors.push_back({buffer.data() + skip_bytes, buffer.size() - skip_bytes});
    length += buffer.size() - std::exchange(skip_bytes, 0);
  }
  operation->kind = kind;
  operation->offset = offset;
  operation->length = length;
  operation->segments = operation->vectors;

  loop_.submit(*device_, *operation);
  return track(std::move(operation));
}

Drive::Operation& Drive::track(std::unique_ptr<Operation> operation) {
  operation->drive = this;
  operation->device = device_;
  operation->start_tick = ticks_;
  in_flight_.push_back(operation.release());
  if (!watchdog_) watch();
  return *in_flight_.back();
}

// The job may outlast this coroutine, so it shares the place for its result.
template <typename T>
Task<Result<T>> Drive::offload(Result<T> (Device::*call)()) {
  const Result<T> timed_out = failure(ErrorCode::io, describe_error(ETIMEDOUT));
  if (!device_) co_return timed_out;
  auto result = std::make_shared<Result<T>>();
  const std::function<void()> job = [result, call, &device = *device_] {
    *result = (device.*call)();
  };
  auto operation = std::make_unique<Operation>();
  if (!loop_.offload(*device_, *operation, job)) {
    job();
    co_return *result;
  }
  Operation& tracked = track(std::move(operation));
  const std::int64_t outcome = co_await tracked.completion();
  co_return outcome == 0 ? *result : timed_out;
}

Task<Result<std::string>> Drive::find_signature() { return offload(&Device::find_signature); }

Task<Result<>> Drive::erase_signatures() { return offload(&Device::erase_signatures); }

void Drive::watch() {
  watchdog_ = loop_.call_at(loop_.now() + timeout_ / kTicksPerTimeout, [this] {
    watchdog_.reset();
    if (in_flight_.empty()) return;
    if (++ticks_ - in_flight_.front()->start_tick > kTicksPerTimeout) {
      abandon();
    } else {
      watch();
    }
  });
}

void Drive::abandon() {
  for (Operation* operation : in_flight_) operation->release_waiter(-ETIMEDOUT);
  in_flight_.clear();
  if (watchdog_) loop_.cancel(*watchdog_);
  watchdog_.reset();
  device_.reset();
}

std::string describe_error(int error) {
  if (error == ETIMEDOUT) return "no answer within the member timeout";
  if (error == ENODATA) return "the device has become too short";
  return std::generic_category().message(error);
}

}  // namespace eplog
