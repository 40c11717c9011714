#include "devices/flash.h"

#include <eplog/async/buffer.h>

#include <algorithm>
#include <numeric>

namespace eplog::bench {

Flash::Flash(std::uint64_t size_bytes) : places_(divide_up(size_bytes, kPageBytes), kNone) {
  // Even a tiny drive needs room for the open block, two clean ones and some garbage.
  const std::uint64_t data_blocks = divide_up(places_.size(), kBlockPages);
  const std::uint64_t blocks =
      std::max(data_blocks * 100 / (100 - kOverProvisionedPercent), data_blocks + 4);
  min_clean_blocks_ = std::max<std::uint64_t>(blocks * kMinCleanPercent / 100, 2);
  owners_.assign(blocks * kBlockPages, kNone);
  valid_pages_.assign(blocks, 0);
  clean_blocks_.resize(min_clean_blocks_);
  std::iota(clean_blocks_.begin(), clean_blocks_.end(), 0);
  for (auto block = min_clean_blocks_; block < blocks; ++block) full_blocks_.emplace(0, block);
}

void Flash::write(std::uint64_t offset, std::uint64_t length) {
  for (auto page = offset / kPageBytes; page * kPageBytes < offset + length; ++page) {
    program(page);
    while (clean_blocks_.size() < min_clean_blocks_) collect();
  }
}

void Flash::discard(std::uint64_t offset, std::uint64_t length) {
  const std::uint64_t end = (offset + length) / kPageBytes;
  for (auto page = divide_up(offset, kPageBytes); page < end; ++page) invalidate(page);
}

std::uint64_t Flash::unused_bytes() const {
  return static_cast<std::uint64_t>(std::ranges::count(places_, kNone)) * kPageBytes;
}

void Flash::program(std::uint64_t page) {
  invalidate(page);
  if (next_place_ % kBlockPages == 0) {
    next_place_ = clean_blocks_.back() * kBlockPages;
    clean_blocks_.pop_back();
  }
  const std::uint64_t block = next_place_ / kBlockPages;
  places_[page] = next_place_;
  owners_[next_place_] = page;
  ++valid_pages_[block];
  if (++next_place_ % kBlockPages == 0) full_blocks_.emplace(valid_pages_[block], block);
}

void Flash::invalidate(std::uint64_t page) {
  const std::uint64_t place = std::exchange(places_[page], kNone);
  if (place == kNone) return;
  owners_[place] = kNone;
  const std::uint64_t block = place / kBlockPages;
  const bool full = full_blocks_.erase({valid_pages_[block], block}) > 0;
  --valid_pages_[block];
  if (full) full_blocks_.emplace(valid_pages_[block], block);
}

void Flash::collect() {
  const std::uint64_t victim = full_blocks_.extract(full_blocks_.begin()).value().second;
  for (auto place = victim * kBlockPages; place < (victim + 1) * kBlockPages; ++place) {
    if (owners_[place] == kNone) continue;
    program(owners_[place]);
    ++wear_.moved_pages;
  }
  clean_blocks_.push_back(victim);
  ++wear_.collections;
}

}  // namespace eplog::bench
