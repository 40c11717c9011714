#include "baseline/drive.h"

#include <algorithm>
#include <tuple>

namespace eplog::bench {

// It owns itself while the device has it.
struct Drive::Command : LoopIo {
  static constexpr std::size_t kMaxSegments = 256;
  // Without a limit a whole queue can become one command, after which the device stands idle.
  static constexpr std::uint64_t kMaxMergedBytes = 1 << 20;

  explicit Command(const Transfer& first) : drive(first.drive) {
    kind = first.kind;
    offset = first.offset;
  }

  [[nodiscard]] bool can_take(const Transfer& next) const {
    const bool fits = length == 0 || length + next.memory.iov_len <= kMaxMergedBytes;
    return next.kind == kind && next.offset == offset + length && fits &&
           memory.size() < kMaxSegments;
  }

  void take(const Transfer& next) {
    waiters.push_back(next.waiter);
    if (kind == Kind::flush) return;
    memory.push_back(next.memory);
    segments = memory;
    length += next.memory.iov_len;
  }

  void finished() override {
    const std::unique_ptr<Command> self(this);
    drive.failed_ |= result != static_cast<std::int64_t>(length);
    drive.dirty_ |= kind == Kind::write;
    for (const std::coroutine_handle<> waiter : waiters) drive.loop_.post(waiter);
  }

  Drive& drive;
  std::vector<iovec> memory;
  std::vector<std::coroutine_handle<>> waiters;
};

void Drive::Transfer::await_suspend(std::coroutine_handle<> coroutine) {
  waiter = coroutine;
  drive.plugged_.push_back(*this);
}

Task<> Drive::read(std::uint64_t offset, std::span<std::byte> into, Purpose purpose) {
  traffic_.read.*purpose += into.size();
  Transfer transfer{{}, *this, Io::Kind::read, offset, {into.data(), into.size()}};
  co_await transfer;
}

Task<> Drive::write(std::uint64_t offset, std::span<const std::byte> data, Purpose purpose) {
  traffic_.written.*purpose += data.size();
  const iovec memory{const_cast<std::byte*>(data.data()), data.size()};
  Transfer transfer{{}, *this, Io::Kind::write, offset, memory};
  co_await transfer;
}

Task<> Drive::flush() {
  if (!std::exchange(dirty_, false)) co_return;
  Transfer transfer{{}, *this};
  co_await transfer;
}

void Drive::unplug() {
  std::vector<const Transfer*> order;
  order.reserve(plugged_.size());
  for (const Transfer& transfer : plugged_) order.push_back(&transfer);
  std::ranges::sort(order, {}, [](const Transfer* transfer) {
    return std::tuple(transfer->kind, transfer->offset, transfer);  // Equals keep their order.
  });
  for (auto next = order.begin(); next != order.end();) {
    auto command = std::make_unique<Command>(**next);
    while (next != order.end() && command->can_take(**next)) command->take(**next++);
    loop_.submit(*device_, *command.release());
  }
  plugged_.clear();
}

}  // namespace eplog::bench
