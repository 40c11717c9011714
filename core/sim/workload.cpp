#include "sim/workload.h"

#include <algorithm>

namespace eplog::sim {

Workload::Workload(Random& random, const Identity& identity, Mix mix)
    : random_(&random),
      sectors_(identity.size_bytes / kSectorBytes),
      chunk_sectors_(identity.chunk_bytes / kSectorBytes),
      stripe_sectors_(chunk_sectors_ * (identity.ssds - identity.parity)),
      depth_(random.skewed(32)),
      region_sectors_(sectors_),
      durable_odds_(random.pick({0U, 0U, 3U, 16U})),
      sequential_(random.one_in(6)) {
  choose_operations(mix);
  if (mix == Mix::small_writes) {
    unit_ = chunk_sectors_;
    max_units_ = 2;
    return;
  }
  unchanged_odds_ = random.pick({0U, 0U, 2U, 5U});
  zeros_odds_ = random.pick({0U, 0U, 0U, 2U, 9U});
  unit_ = random.pick<std::uint64_t>({1, chunk_sectors_, chunk_sectors_, stripe_sectors_});
  max_units_ = std::max<std::uint64_t>(1, random.skewed(3 * stripe_sectors_) / unit_);
  if (random.one_in(2)) {  // A hot spot, where commands overlap.
    region_sectors_ = std::min(sectors_, chunk_sectors_ * random.skewed(32));
    region_first_ = random.below(sectors_ - region_sectors_ + 1);
  }
}

void Workload::choose_operations(Mix mix) {
  using enum Operation;
  const auto maybe = [this](std::initializer_list<Operation> operations) {
    for (const Operation operation : operations) {
      if (random_->one_in(2)) operations_.insert(operations_.end(), random_->skewed(6), operation);
    }
  };
  operations_.assign(8, write);
  maybe({flush});
  if (mix == Mix::small_writes) return;
  maybe({read, read, write_atomic, write_same, unmap, probe});
  if (mix == Mix::any) maybe({write_or, compare_and_write, copy});
}

Command Workload::next() {
  using enum Operation;
  Command command{.operation = operations_[random_->below(operations_.size())]};
  if (command.operation == flush) return command;

  command.count = unit_ * random_->between<std::uint64_t>(1, max_units_);
  if (random_->one_in(16)) command.count = random_->skewed(command.count);
  if (max_units_ > 2 && random_->one_in(64)) command.count = random_->skewed(sectors_);
  if (command.operation == write_atomic || command.operation == compare_and_write) {
    command.count = std::min(command.count, kMaxAtomicBytes / kSectorBytes);
  }
  command.count = std::min(command.count, sectors_);

  command.first =
      sequential_ && cursor_ + command.count <= sectors_ ? cursor_ : place(command.count);
  cursor_ = command.first + command.count;
  if (command.operation == copy) command.source = place(command.count);
  if (command.operation != read && command.operation != probe) {
    command.durable = random_->one_in(durable_odds_);
    command.unchanged_odds = unchanged_odds_;
    command.zeros_odds = zeros_odds_;
  }
  return command;
}

std::uint64_t Workload::place(std::uint64_t count) {
  std::uint64_t first = region_first_ + random_->below(region_sectors_);
  if (!random_->one_in(16)) first -= first % unit_;
  return std::min(first, sectors_ - count);
}

}  // namespace eplog::sim
