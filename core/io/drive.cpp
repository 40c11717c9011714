#include "io/drive.h"

#include <algorithm>

namespace eplog {
namespace {

constexpr std::size_t kMaxSegments = 256;

constexpr Time kResourceRetryDelay = std::chrono::milliseconds(10);

}  // namespace

// Owns itself until the device has returned it for good. The coroutine that waits for it may leave
// earlier.
struct Drive::Operation final : LoopIo, detail::Recycled {
  struct Ending {
    IoError error;
    std::uint64_t moved_bytes = 0;
  };

  struct Awaiter : std::suspend_always {
    Operation& operation;
    Ending ending{};

    void await_suspend(std::coroutine_handle<> coroutine) {
      operation.waiter = coroutine;
      operation.ending = &ending;
    }
    [[nodiscard]] Ending await_resume() const { return ending; }
  };

  Drive* drive = nullptr;  // Null once the waiter has left.
  std::shared_ptr<Device> device;
  Buffers buffers;
  RecycledVector<iovec> vectors;
  std::optional<Loop::Timer> retry;  // While it is set, the device does not have the operation.
  std::coroutine_handle<> waiter;
  Ending* ending = nullptr;

  Awaiter completion() { return {{}, *this}; }

  void release_waiter(Ending value) {
    *ending = value;
    drive->loop_.post(waiter);
    drive = nullptr;
  }

  void finished() override {
    const IoError error = result < 0 ? IoError::from_errno(static_cast<int>(-result)) : IoError{};
    if (drive != nullptr && error.kind == IoError::Kind::resources) return retry_later();
    if (drive != nullptr) {
      drive->settle(*this);
      release_waiter({error, error ? 0 : static_cast<std::uint64_t>(result)});
    }
    delete this;
  }

  // That is no answer, so a shortage that lasts is silence. But it loses its place in the queue.
  void retry_later() {
    if (std::erase(drive->owed_, this) > 0) drive->owed_.push_back(this);
    Loop& loop = drive->loop_;
    retry = loop.call_at(loop.now() + kResourceRetryDelay, [this, &loop] {
      retry.reset();
      loop.submit(*device, *this);
    });
  }

  void abandon() {
    Loop& loop = drive->loop_;
    release_waiter({kAbandoned});
    if (!retry) return;
    loop.cancel(*retry);
    delete this;
  }
};

Drive::Drive(Loop& loop, std::shared_ptr<Device> device, Time timeout, unsigned timeouts)
    : loop_(loop),
      device_(std::move(device)),
      size_bytes_(device_->size_bytes()),
      sector_bytes_(device_->sector_bytes()),
      timeout_(timeout),
      patience_ticks_(timeouts * kTicksPerTimeout),
      flushing_(loop, 1) {}

Drive::~Drive() {
  check(idle() && !discarding(), "nobody waits on a drive that is destroyed");
  abandon();
}

Task<IoError> Drive::read(std::uint64_t offset, Buffers buffers) {
  return transfer(Io::Kind::read, offset, std::move(buffers));
}

Task<IoError> Drive::write(std::uint64_t offset, Buffers buffers) {
  return transfer(Io::Kind::write, offset, std::move(buffers));
}

Task<IoError> Drive::transfer(Io::Kind kind, std::uint64_t offset, Buffers buffers) {
  std::span<const Buffer> left = buffers;
  std::uint64_t moved_bytes = 0;  // Of the first buffer that is left.
  while (!left.empty()) {
    if (!device_) co_return kAbandoned;
    Operation& operation =
        start(kind, offset, 0, left.first(std::min(left.size(), kMaxSegments)), moved_bytes);
    const Operation::Ending ending = co_await operation.completion();
    if (ending.error) co_return ending.error;
    // A short transfer goes on from its last whole sector, for as long as it gains one.
    const std::uint64_t gained = round_down(ending.moved_bytes, sector_bytes_);
    if (gained == 0) co_return IoError{IoError::Kind::too_short};
    offset += gained;
    moved_bytes += gained;
    while (!left.empty() && moved_bytes >= left.front().size()) {
      moved_bytes -= left.front().size();
      left = left.subspan(1);
    }
  }
  if (kind == Io::Kind::write) ++finished_writes_;
  co_return IoError{};
}

Task<IoError> Drive::discard(std::uint64_t offset, std::uint64_t length) {
  if (!device_) co_return kAbandoned;
  Operation& operation = start(Io::Kind::discard, offset, length, {}, 0);
  const Operation::Ending ending = co_await operation.completion();
  co_return ending.error;
}

Task<IoError> Drive::flush() {
  const std::uint64_t wanted = finished_writes_;
  if (flushed_writes_ >= wanted) co_return IoError{};
  const Semaphore::Units alone = co_await flushing_.take();
  if (flushed_writes_ >= wanted) co_return IoError{};
  if (flush_error_) co_return flush_error_;
  if (!device_) co_return kAbandoned;

  const std::uint64_t covered = finished_writes_;
  Operation& operation = start(Io::Kind::flush, 0, 0, {}, 0);
  const Operation::Ending ending = co_await operation.completion();
  flush_error_ = ending.error;
  if (!flush_error_) flushed_writes_ = covered;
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
  Operation& tracked = *operation.release();
  if (tracked.kind == Io::Kind::discard) {
    check(!discarding(), "a drive has one discard at a time");
    discard_ = &tracked;
  } else {
    owe(tracked);
  }
  return tracked;
}

void Drive::owe(Operation& operation) {
  owed_.push_back(&operation);
  if (!tick_) tick_later();
}

void Drive::settle(Operation& operation) {
  if (!idle()) {
    const Operation& oldest = *owed_.front();
    const bool is_alike = operation.kind != Io::Kind::discard &&
                          (operation.kind == Io::Kind::read) == (oldest.kind == Io::Kind::read);
    if (&oldest == &operation) ticks_since_oldest_answer_ = 0;
    if (&oldest == &operation || is_alike) ticks_since_progress_ = 0;
  }
  if (discard_ == &operation) discard_ = nullptr;
  std::erase(owed_, &operation);
}

void Drive::insist() {
  if (discarding() && std::ranges::count(owed_, discard_) == 0) owe(*discard_);
}

// The job may outlast this coroutine, so it shares the place for its result.
template <typename T>
Task<Result<T>> Drive::offload(Result<T> (Device::*call)()) {
  const Result<T> timed_out = failure(ErrorCode::io, kAbandoned.describe());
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
  const Operation::Ending ending = co_await tracked.completion();
  co_return ending.error ? timed_out : *result;
}

Task<Result<std::string>> Drive::find_signature() { return offload(&Device::find_signature); }

Task<Result<>> Drive::erase_signatures() { return offload(&Device::erase_signatures); }

unsigned Drive::silent_ticks() const {
  constexpr unsigned kTicksUntilLost = (kTimeoutsUntilFailed - 1) * kTicksPerTimeout;
  return std::max(ticks_since_progress_, ticks_since_oldest_answer_ -
                                             std::min(ticks_since_oldest_answer_, kTicksUntilLost));
}

void Drive::tick_later() {
  tick_ = loop_.call_at(loop_.now() + timeout_ / kTicksPerTimeout, [this] {
    tick_.reset();
    if (idle()) return;
    ++ticks_since_progress_;
    ++ticks_since_oldest_answer_;
    tick_later();
    if (watcher_) {
      watcher_();
    } else if (silent_ticks() > patience_ticks_) {
      abandon();
    }
  });
}

Outstanding Drive::abandon() {
  insist();
  discard_ = nullptr;
  for (Operation* operation : std::exchange(owed_, {})) operation->abandon();
  if (tick_) loop_.cancel(*tick_);
  tick_.reset();
  device_.reset();
  return outstanding_;
}

}  // namespace eplog
