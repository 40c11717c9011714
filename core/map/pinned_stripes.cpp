#include "map/directory.h"

namespace eplog {

Source PinnedStripes::locate(ChunkNumber chunk) const {
  const Directory& directory = *directory_;
  const StripeNumber stripe = directory.geometry_.stripe_of(chunk);
  const auto position = static_cast<std::uint8_t>(directory.geometry_.position_of(chunk));
  if (const auto staged = directory.open_batch_.find(chunk);
      staged != directory.open_batch_.end()) {
    return {.version = {.stripe = stripe, .data = staged->second.data, .position = position}};
  }
  for (const Epoch* epoch : {directory.active_.get(), directory.frozen_.get()}) {
    const Version* version = epoch != nullptr ? epoch->find(chunk) : nullptr;
    if (version != nullptr) return {*version, epoch};
  }
  return {committed(stripe, position)};
}

Version PinnedStripes::committed(StripeNumber stripe, unsigned position) const {
  require(stripe);
  const StripeMap& map = directory_->map_;
  return {.stripe = stripe,
          .entry = map.entry(stripe, position),
          .position = static_cast<std::uint8_t>(position),
          .ssd = directory_->placement_.home(stripe, map.shift(stripe), position)};
}

StripeUpdate PinnedStripes::committed(StripeNumber stripe) const {
  require(stripe);
  return directory_->map_.get(stripe);
}

bool PinnedStripes::is_committed(const Version& version) const {
  const Version kept = committed(version.stripe, version.position);
  return kept.entry.slot == version.entry.slot && kept.ssd == version.ssd;
}

ChunkNumber PinnedStripes::next_mapped(ChunkNumber from, ChunkNumber end) const {
  const Geometry& geometry = directory_->geometry_;
  const StripeMap& map = directory_->map_;
  const Epoch* active = directory_->active_.get();
  const Epoch* frozen = directory_->frozen_.get();
  while (from < end) {
    StripeNumber stripe = geometry.stripe_of(from);
    if (!active->touches_chapter_of(stripe) &&
        !(frozen != nullptr && frozen->touches_chapter_of(stripe))) {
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
    if (!active->touches_page_of(stripe) &&
        !(frozen != nullptr && frozen->touches_page_of(stripe))) {
      from = std::max(from, geometry.chunk_of(map.next_live(stripe, page_end), 0));
    }
    for (; from < stop; ++from) {
      if (!locate(from).version.is_zeros()) return from;
    }
  }
  return end;
}

ChunkNumber PinnedStripes::next_unmapped(ChunkNumber from, ChunkNumber end) const {
  while (from < end && !locate(from).version.is_zeros()) ++from;
  return from;
}

}  // namespace eplog
