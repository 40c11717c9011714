#include "map/directory.h"

#include <algorithm>

namespace eplog {
namespace {

constexpr std::size_t kFreesBetweenYields = 8192;

}  // namespace

Directory::Directory(Loop& loop, const Geometry& geometry, const Placement& placement, Space& space,
                     Shift shift)
    : loop_(loop),
      geometry_(geometry),
      placement_(placement),
      space_(space),
      shift_(shift),
      active_(std::make_unique<Epoch>(geometry, placement)),
      map_(geometry),
      holders_{Gate(loop), Gate(loop)},
      grew_(loop) {}

bool Directory::written_since_freeze(ChunkNumber chunk) const {
  return open_batch_.contains(chunk) || active_->find(chunk) != nullptr;
}

bool Directory::is_blank(StripeNumber stripe) const {
  const ChunkNumber first = geometry_.chunk_of(stripe, 0);
  const ChunkNumber end = first + geometry_.data_chunks();
  return PinnedStripes(*this, stripe, stripe).next_mapped(first, end) == end;
}

void Directory::set_shift(Shift shift) {
  check(open_batch_.empty() && geometry_.has_shift(shift), "a batch has one shift");
  shift_ = shift;
}

void Directory::stage(const PinnedStripes& pinned, StagedChunk contents) {
  check(contents.chunk.value < geometry_.chunks(), "a chunk is within the LUN");
  const StripeNumber stripe = geometry_.stripe_of(contents.chunk);
  const MemberIndex ssd = placement_.home(stripe, shift_, geometry_.position_of(contents.chunk));
  StagedChunk& staged = open_batch_[contents.chunk];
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
  pinned.require(stripe);
  // Under a new shift, the commit moves data as well as writing parity.
  const Mask needed = placed_by_another_shift(stripe) ? geometry_.ssd_mask()
                                                      : placement_.parity_ssds(stripe, shift_);
  DirtyStripe& dirty = active_->touch(stripe, shift_);
  space_.reserve(needed & ~Mask{dirty.reserved});
  dirty.reserved |= static_cast<std::uint32_t>(needed);
  return dirty;
}

bool Directory::placed_by_another_shift(StripeNumber stripe) const {
  if (!geometry_.has_shares()) return false;
  for (const Epoch* epoch : {active_.get(), frozen_.get()}) {
    const DirtyStripe* dirty = epoch != nullptr ? epoch->find(stripe) : nullptr;
    if (dirty != nullptr && dirty->shift != shift_) return true;
  }
  return map_.live(stripe) && map_.shift(stripe) != shift_;
}

std::vector<StagedChunk> Directory::take_open_batch() {
  std::vector<StagedChunk> staged;
  staged.reserve(open_batch_.size());
  for (const auto& [chunk, contents] : open_batch_) staged.push_back(contents);
  // A table that one large batch has grown would make every small one after it slow to clear.
  if (open_batch_.bucket_count() > 8 * staged.size() + 256) open_batch_ = OpenBatch();
  open_batch_.clear();
  open_data_chunks_ = 0;
  std::ranges::sort(staged, {}, &StagedChunk::chunk);
  return staged;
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

Epoch& Directory::freeze() {
  check(!frozen_ && open_batch_.empty(), "one commit at a time, and of sealed batches only");
  frozen_ = std::exchange(active_, std::make_unique<Epoch>(geometry_, placement_));
  ++freezes_;
  space_.start_epoch();
  return *frozen_;
}

void Directory::commit(const PinnedStripes& pinned, const StripeUpdate& update) {
  pinned.require(update.stripe);
  check(frozen_ && frozen_->find(update.stripe) != nullptr, "a commit changes only dirty stripes");
  const Homes homes = placement_.homes(update.stripe, update.shift);
  const Shift old_shift = map_.shift(update.stripe);
  const Homes old_homes =
      old_shift == update.shift ? homes : placement_.homes(update.stripe, old_shift);
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    const unsigned position = std::countr_zero(left);
    const Entry& entry = update.entries[position];
    check(entry.stored() ? space_[homes[position]].taken(entry.slot) : entry.slot != kMirroredSlot,
          "the map names only slots that are taken");
    const Entry old = map_.entry(update.stripe, position);
    if (old.stored()) replaced_.push_back({old.slot, old_homes[position]});
  }
  map_.apply(update);
}

Task<> Directory::release_frozen() {
  const std::unique_ptr<Epoch> epoch = std::move(frozen_);
  Gate& earlier_holders = holders_[std::exchange(current_holders_, 1 - current_holders_)];
  co_await earlier_holders.drain();

  std::size_t count = 0;
  for (; !replaced_.empty(); replaced_.pop_front()) {
    space_.free(replaced_.front().ssd, replaced_.front().slot);
    if (++count % kFreesBetweenYields == 0) co_await loop_.yield();
  }
  for (const Version& version : epoch->versions) {
    if (!version.entry.stored()) continue;
    const PinnedStripes pinned = co_await pin(version.stripe, version.stripe);
    if (!pinned.is_committed(version)) space_.free(version.ssd, version.entry.slot);
    if (++count % kFreesBetweenYields == 0) co_await loop_.yield();
  }
}

void Directory::rekey(const PinnedStripes& pinned, StripeNumber stripe, unsigned position,
                      Checksum keyed) {
  const Entry old = pinned.committed(stripe, position).entry;
  check(old.is_crc, "only a CRC is replaced");
  StripeUpdate update{.stripe = stripe, .shift = map_.shift(stripe), .positions = bit(position)};
  update.entries.at(position) = {old.slot, keyed};
  map_.apply(update);
}

std::uint64_t Directory::uncommitted_chunks() const {
  return open_batch_.size() + active_->chunks() + (frozen_ ? frozen_->chunks() : 0);
}

std::uint64_t Directory::memory_bytes() const {
  return map_.memory_bytes() + space_.memory_bytes() + active_->memory_bytes() +
         (frozen_ ? frozen_->memory_bytes() : 0);
}

}  // namespace eplog
