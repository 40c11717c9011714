// The directory's part in a write: the open batch and the active epoch.

#include "map/directory.h"

#include <algorithm>

namespace eplog {

Directory::Directory(Loop& loop, const Geometry& geometry, const Limits& limits,
                     const Placement& placement, Space& space, PagedMap& map, Shift shift)
    : loop_(loop),
      geometry_(geometry),
      limits_(limits),
      placement_(placement),
      space_(space),
      map_(map),
      shift_(shift),
      active_(std::make_unique<Epoch>(geometry, placement)),
      slot_changes_(geometry.ssds),
      holders_(loop),
      grew_(loop) {}

void Directory::set_shift(Shift shift) {
  check(open_chunks() == 0 && geometry_.has_shift(shift), "a batch has one shift");
  shift_ = shift;
}

void Directory::stage(const PinnedStripes& pinned, StagedChunk contents) {
  check(contents.chunk.value < geometry_.chunks(), "a chunk is within the LUN");
  const StripeNumber stripe = geometry_.stripe_of(contents.chunk);
  const MemberIndex ssd = placement_.home(stripe, shift_, geometry_.position_of(contents.chunk));
  StagedChunk& staged = staged_[contents.chunk];
  if (contents.data && !staged.data) {
    space_.reserve(bit(ssd));
    ++open_data_chunks_;
  } else if (!contents.data && staged.data) {
    space_.refund(ssd);
    --open_data_chunks_;
  }
  staged = std::move(contents);
  reserve_commit(pinned, stripe);
}

DirtyStripe& Directory::reserve_commit(const PinnedStripes& pinned, StripeNumber stripe) {
  // Under a new shift, the commit moves data as well as writing parity.
  const Mask needed = placed_by_another_shift(pinned, stripe)
                          ? geometry_.ssd_mask()
                          : placement_.parity_ssds(stripe, shift_);
  DirtyStripe& dirty = active_->touch(stripe, shift_);
  space_.reserve(needed & ~Mask{dirty.reserved});
  dirty.reserved |= static_cast<std::uint32_t>(needed);
  return dirty;
}

bool Directory::placed_by_another_shift(const PinnedStripes& pinned, StripeNumber stripe) const {
  if (!geometry_.has_shares()) return false;
  for (const Epoch* epoch : {active_.get(), frozen_.get()}) {
    const DirtyStripe* dirty = epoch != nullptr ? epoch->find(stripe) : nullptr;
    if (dirty != nullptr && dirty->shift != shift_) return true;
  }
  const StripeUpdate committed = pinned.committed(stripe);
  return (committed.positions != 0 && committed.shift != shift_) ||
         committed.entries[geometry_.data_chunks()].slot == kLostSlot;  // Its shift is unknown.
}

void Directory::stage_clearing(StripeRun stripes) {
  check(stripes.count > 0 && stripes.end() <= map_.end() && cleared_.size() < kMaxClearedRuns,
        "a record can hold the run");
  for (auto staged = staged_.begin(); staged != staged_.end();) {
    const StripeNumber stripe = geometry_.stripe_of(staged->first);
    if (!stripes.contains(stripe)) {
      ++staged;
      continue;
    }
    if (staged->second.data) {
      space_.refund(placement_.home(stripe, shift_, geometry_.position_of(staged->first)));
      --open_data_chunks_;
    }
    staged = staged_.erase(staged);
  }
  cleared_.push_back(stripes);
  active_->cleared_weight += map_.first_with(stripes, stripes.count).live;
}

OpenBatch Directory::take_open_batch() {
  OpenBatch batch{.cleared = std::exchange(cleared_, {})};
  batch.chunks.reserve(staged_.size());
  for (auto staged = staged_.begin(); staged != staged_.end(); ++staged)
    batch.chunks.push_back(std::move(staged.value()));
  // A table that one large batch has grown would make every small one after it slow to clear.
  if (staged_.bucket_count() > 8 * batch.chunks.size() + 256) staged_ = StagedChunks();
  staged_.clear();
  open_data_chunks_ = 0;
  std::ranges::sort(batch.chunks, {}, &StagedChunk::chunk);
  return batch;
}

Epoch& Directory::add(const Record& record, bool in_log) {
  active_->add(record, in_log);
  grew_.notify();
  return *active_;
}

void Directory::count_host_write() {
  ++active_->host_writes;
  grew_.notify();
}

void Directory::count_log_read(const Source& source) {
  if (source.epoch != active_.get()) return;
  ++active_->log_reads;
  grew_.notify();
}

std::uint64_t Directory::uncommitted_chunks() const {
  return staged_.size() + active_->chunks() + (frozen_ ? frozen_->chunks() : 0);
}

std::uint64_t Directory::memory_bytes() const {
  return map_.memory_bytes() + space_.memory_bytes() + active_->memory_bytes() +
         (frozen_ ? frozen_->memory_bytes() : 0);
}

}  // namespace eplog
