#include "baseline/raid.h"

#include <eplog/async/buffer.h>

#include <algorithm>

namespace eplog::bench {

Raid::Raid(std::unique_ptr<Environment> environment, const ArrayOptions& options)
    : Baseline(std::move(environment), options),
      code_(static_cast<unsigned>(options.ssds.size()) - options.parity, options.parity,
            options.chunk_bytes.value_or(kMinChunkBytes)),
      unlocked_(loop()) {}

std::uint64_t Raid::size_bytes() const {
  const std::uint64_t capacity = smallest_bytes(Role::ssd) / code_.chunk_bytes * code_.data_bytes();
  return std::min(capacity, options().size_bytes.value_or(capacity));
}

Task<> Raid::read(std::uint64_t offset, std::span<std::byte> into) {
  std::vector<Task<>> transfers;
  while (!into.empty()) {
    const std::uint64_t within = offset % code_.chunk_bytes;
    const auto part = into.first(std::min(into.size(), code_.chunk_bytes - within));
    transfers.push_back(read_chunk(offset / code_.chunk_bytes, within, part));
    offset += part.size();
    into = into.subspan(part.size());
  }
  co_await join(transfers);
}

Task<> Raid::read_chunk(std::uint64_t chunk, std::uint64_t within, std::span<std::byte> into) {
  const std::uint64_t stripe = chunk / code_.k;
  const std::uint64_t index = ssd_index(stripe, chunk % code_.k);
  if (index < failed_ssds_) co_await rebuild_stripe(stripe);
  co_await ssd(index).read(stripe * code_.chunk_bytes + within, into, &Traffic::data);
}

Task<> Raid::write(std::uint64_t offset, std::span<const std::byte> data) {
  std::vector<Task<>> stripes;
  while (!data.empty()) {
    const std::uint64_t within = offset % code_.data_bytes();
    const auto part = data.first(std::min(data.size(), code_.data_bytes() - within));
    stripes.push_back(write_stripe(offset / code_.data_bytes(), {within, part}));
    offset += part.size();
    data = data.subspan(part.size());
  }
  co_await join(stripes);
}

Task<> Raid::write_stripe(std::uint64_t number, Change change) {
  if (failed_ssds_ > 0) co_await rebuild_stripe(number);
  while (!locked_.insert(number).second) co_await unlocked_.wait();
  Stripe stripe(code_, number);
  co_await update(stripe, change);
  locked_.erase(number);
  unlocked_.notify();
}

Task<> Raid::update(Stripe& stripe, Change change) {
  const Columns touched = touched_by(change);
  // The chunks before and after those that are replaced whole.
  const Columns before{0, static_cast<unsigned>(divide_up(change.within, code_.chunk_bytes))};
  const auto whole_end =
      static_cast<unsigned>((change.within + change.data.size()) / code_.chunk_bytes);
  const Columns after{std::max(before.end, whole_end), code_.k};

  std::vector<Task<>> transfers;
  if (touched.count() + code_.m < before.count() + after.count()) {
    load(stripe, touched, transfers);
    load(stripe, parity_columns(), transfers);
    co_await join(transfers);
    apply_difference(stripe, change);
  } else {
    load(stripe, before, transfers);
    load(stripe, after, transfers);
    co_await join(transfers);
    std::ranges::copy(change.data, stripe.data().subspan(change.within).begin());
    stripe.encode();
  }
  store(stripe, touched, transfers);
  store(stripe, parity_columns(), transfers);
  co_await join(transfers);
}

void Raid::load(Stripe& stripe, Columns columns, std::vector<Task<>>& transfers) {
  for (unsigned column = columns.first; column < columns.end; ++column) {
    transfers.push_back(home(stripe.number(), column)
                            .read(stripe.number() * code_.chunk_bytes, stripe.chunk(column),
                                  column < code_.k ? &Traffic::data : &Traffic::parity));
  }
}

void Raid::store(Stripe& stripe, Columns columns, std::vector<Task<>>& transfers) {
  for (unsigned column = columns.first; column < columns.end; ++column) {
    transfers.push_back(home(stripe.number(), column)
                            .write(stripe.number() * code_.chunk_bytes, stripe.chunk(column),
                                   column < code_.k ? &Traffic::data : &Traffic::parity));
  }
}

void Raid::apply_difference(Stripe& stripe, Change change) const {
  const auto [first, end] = touched_by(change);
  for (unsigned column = first; column < end; ++column) stripe.toggle_in_parity(column);
  std::ranges::copy(change.data, stripe.data().subspan(change.within).begin());
  for (unsigned column = first; column < end; ++column) stripe.toggle_in_parity(column);
}

Raid::Columns Raid::touched_by(Change change) const {
  const std::uint64_t last = change.within + change.data.size() - 1;
  return {static_cast<unsigned>(change.within / code_.chunk_bytes),
          static_cast<unsigned>(last / code_.chunk_bytes) + 1};
}

std::uint64_t Raid::ssd_index(std::uint64_t stripe, std::uint64_t column) const {
  const std::uint64_t ssds = code_.k + code_.m;
  return (column + ssds - stripe % ssds) % ssds;
}

Result<> Raid::fail_ssds(unsigned count) {
  if (count > code_.m) return too_many_failures();
  failed_ssds_ = count;
  rebuilt_.assign(divide_up(size_bytes(), code_.data_bytes()), false);
  return {};
}

Result<> Raid::start_rebuild() {
  rebuild_ = rebuild_all();
  return {};
}

Task<> Raid::rebuild_all() {
  std::vector<Task<>> stripes;
  for (std::uint64_t number = 0; number < rebuilt_.size(); ++number) {
    stripes.push_back(rebuild_stripe(number));
    if (stripes.size() == kStripesAtOnce) co_await join(stripes);
  }
  co_await join(stripes);
}

Task<> Raid::rebuild_stripe(std::uint64_t number) {
  while (!rebuilt_[number] && !locked_.insert(number).second) co_await unlocked_.wait();
  if (rebuilt_[number]) co_return;
  std::vector<unsigned> known;
  std::vector<unsigned> lost;
  for (unsigned column = 0; column < code_.k + code_.m; ++column) {
    (ssd_index(number, column) < failed_ssds_ ? lost : known).push_back(column);
  }
  known.resize(code_.k);

  Stripe stripe(code_, number);
  std::vector<Task<>> transfers;
  for (const unsigned column : known) load(stripe, {column, column + 1}, transfers);
  co_await join(transfers);
  stripe.decode(known);
  for (const unsigned column : lost) store(stripe, {column, column + 1}, transfers);
  co_await join(transfers);
  rebuilt_[number] = true;
  locked_.erase(number);
  unlocked_.notify();
}

}  // namespace eplog::bench
