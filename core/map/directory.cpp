#include "map/directory.h"

namespace eplog {

Directory::Directory(Loop& loop, const Geometry& shape)
    : geometry(shape),
      placement(shape),
      active(std::make_unique<Epoch>(shape, placement, false)),
      map(shape),
      space(shape),
      pins_{Gate(loop), Gate(loop)} {}

Source Directory::locate(ChunkNumber chunk) const {
  const StripeNumber stripe = geometry.stripe_of(chunk);
  const auto position = static_cast<std::uint8_t>(geometry.position_of(chunk));
  if (const auto staged = open_batch.find(chunk); staged != open_batch.end()) {
    return {.version = {.stripe = stripe, .data = staged->second.data, .position = position}};
  }
  for (Epoch* epoch : {active.get(), frozen.get()}) {
    const Version* version = epoch != nullptr ? epoch->find(chunk) : nullptr;
    if (version != nullptr) return {*version, epoch};
  }
  return locate_committed(stripe, position);
}

Source Directory::locate_committed(StripeNumber stripe, unsigned position) const {
  return {.version = {.stripe = stripe,
                      .entry = map.entry(stripe, position),
                      .position = static_cast<std::uint8_t>(position),
                      .ssd = placement.home(stripe, map.shift(stripe), position)}};
}

bool Directory::is_committed(const Version& version) const {
  const Version kept = locate_committed(version.stripe, version.position).version;
  return kept.entry.slot == version.entry.slot && kept.ssd == version.ssd;
}

ChunkNumber Directory::next_mapped(ChunkNumber from, ChunkNumber end) const {
  while (from < end) {
    StripeNumber stripe = geometry.stripe_of(from);
    if (!active->touches_chapter_of(stripe) && !(frozen && frozen->touches_chapter_of(stripe))) {
      const StripeNumber limit =
          std::min(geometry.stripe_of(ChunkNumber(end.value - 1)) + 1,
                   StripeNumber(round_up(stripe.value + 1, StripeMap::kChapterStripes)));
      stripe = map.next_live(stripe, limit);
      from = std::max(from, geometry.chunk_of(stripe, 0));
      if (stripe == limit) continue;
    }
    const StripeNumber page_end =
        std::min(map.end(), StripeNumber(round_up(stripe.value + 1, StripeMap::kPageStripes)));
    const ChunkNumber stop = std::min(end, geometry.chunk_of(page_end, 0));
    if (!active->touches_page_of(stripe) && !(frozen && frozen->touches_page_of(stripe))) {
      from = std::max(from, geometry.chunk_of(map.next_live(stripe, page_end), 0));
    }
    for (; from < stop; ++from) {
      if (!locate(from).version.is_zeros()) return from;
    }
  }
  return end;
}

ChunkNumber Directory::next_unmapped(ChunkNumber from, ChunkNumber end) const {
  while (from < end && !locate(from).version.is_zeros()) ++from;
  return from;
}

void Directory::stage(ChunkNumber chunk, StagedChunk contents) {
  const StripeNumber stripe = geometry.stripe_of(chunk);
  const MemberIndex ssd = placement.home(stripe, shift, geometry.position_of(chunk));
  StagedChunk& staged = open_batch[chunk];
  if (contents.data && !staged.data) {
    space.reserve(bit(ssd));
    ++open_data_chunks;
  } else if (!contents.data && staged.data) {
    space.refund(ssd);
    --open_data_chunks;
  }
  staged = std::move(contents);
  reserve_commit(stripe);
  lost.remove(chunk);
}

DirtyStripe& Directory::reserve_commit(StripeNumber stripe) {
  // Under a new shift, the commit moves data as well as writing parity.
  const Mask needed =
      placed_by_another_shift(stripe) ? geometry.ssd_mask() : placement.parity_ssds(stripe, shift);
  DirtyStripe& dirty = active->touch(stripe, shift);
  space.reserve(needed & ~Mask{dirty.reserved});
  dirty.reserved |= static_cast<std::uint32_t>(needed);
  return dirty;
}

bool Directory::placed_by_another_shift(StripeNumber stripe) const {
  if (!geometry.has_shares()) return false;
  for (const Epoch* epoch : {active.get(), frozen.get()}) {
    const DirtyStripe* dirty = epoch != nullptr ? epoch->find(stripe) : nullptr;
    if (dirty != nullptr && dirty->shift != shift) return true;
  }
  return map.live(stripe) && map.shift(stripe) != shift;
}

void Directory::freeze(bool next_is_logged) {
  check(!frozen && open_batch.empty(), "one commit at a time, and of sealed batches only");
  frozen = std::exchange(active, std::make_unique<Epoch>(geometry, placement, next_is_logged));
  space.start_epoch();
}

Task<std::unique_ptr<Epoch>> Directory::retire_frozen() {
  std::unique_ptr<Epoch> retired = std::move(frozen);
  Gate& earlier = pins_[std::exchange(current_pins_, 1 - current_pins_)];
  co_await earlier.drain();
  co_return retired;
}

std::uint64_t Directory::uncommitted_chunks() const {
  return open_batch.size() + active->chunks() + (frozen ? frozen->chunks() : 0);
}

std::uint64_t Directory::memory_bytes() const {
  return map.memory_bytes() + space.memory_bytes() + active->memory_bytes() +
         (frozen ? frozen->memory_bytes() : 0);
}

}  // namespace eplog
