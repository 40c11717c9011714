// The directory's answers: where a chunk is, and how far a run of mapped or unmapped ones goes.

#include "map/directory.h"

namespace eplog {

Source PinnedStripes::locate(ChunkNumber chunk) const {
  if (std::optional<Source> newer = directory_->locate_uncommitted(chunk)) return std::move(*newer);
  const Geometry& geometry = directory_->geometry_;
  return {committed(geometry.stripe_of(chunk), geometry.position_of(chunk))};
}

Version PinnedStripes::committed(StripeNumber stripe, unsigned position) const {
  return directory_->committed(directory_->map_.leaf(pins_, stripe), stripe, position);
}

StripeUpdate PinnedStripes::committed(StripeNumber stripe) const {
  return directory_->map_.format().get(directory_->map_.leaf(pins_, stripe), stripe);
}

bool PinnedStripes::is_committed(const Version& version) const {
  const Version kept = committed(version.stripe, version.position);
  return kept.entry.slot == version.entry.slot && kept.ssd == version.ssd;
}

Task<PinnedStripes> Directory::pin(StripeRun stripes, Use use) const {
  PagedMap::Pins pins = co_await map_.pin(stripes, use);
  co_return PinnedStripes(*this, std::move(pins));
}

Task<PinnedStripes> Directory::pin(std::span<const StripeNumber> stripes, Use use) const {
  PagedMap::Pins pins = co_await map_.pin(stripes, use);
  co_return PinnedStripes(*this, std::move(pins));
}

std::optional<Source> Directory::locate_uncommitted(ChunkNumber chunk) const {
  const StripeNumber stripe = geometry_.stripe_of(chunk);
  const auto holding = [&](Buffer data, Entry entry = {}) {
    const auto position = static_cast<std::uint8_t>(geometry_.position_of(chunk));
    return Source{
        .version = {
            .stripe = stripe, .entry = entry, .data = std::move(data), .position = position}};
  };
  if (const auto staged = staged_.find(chunk); staged != staged_.end()) {
    return holding(staged->second.data, staged->second.zeroed ? kZeroedEntry : Entry{});
  }
  for (const StripeRun& run : cleared_) {
    if (run.contains(stripe)) return holding({});
  }
  for (const Epoch* epoch : {active_.get(), frozen_.get()}) {
    if (epoch == nullptr) break;
    if (const Version* version = epoch->find(chunk)) return Source{*version, epoch};
    if (epoch->past_cleared(stripe) != stripe) return holding({});
  }
  return std::nullopt;
}

Version Directory::committed(const Leaf& leaf, StripeNumber stripe, unsigned position) const {
  const PageFormat& format = map_.format();
  return {.stripe = stripe,
          .entry = format.entry(leaf, stripe, position),
          .position = static_cast<std::uint8_t>(position),
          .ssd = placement_.home(stripe, format.shift(leaf, stripe), position)};
}

std::optional<Source> Directory::peek_protected(ChunkNumber chunk) const {
  const StripeNumber stripe = geometry_.stripe_of(chunk);
  if (frozen_ && frozen_->find(stripe) != nullptr && !written_since_freeze(chunk))
    return std::nullopt;
  if (std::optional<Source> newer = locate_uncommitted(chunk)) return newer;
  const Leaf* leaf = map_.peek(stripe);
  if (leaf == nullptr ||
      map_.format().entry(*leaf, stripe, geometry_.data_chunks()).slot == kLostSlot) {
    return std::nullopt;
  }
  return Source{committed(*leaf, stripe, geometry_.position_of(chunk))};
}

bool Directory::written_since_freeze(ChunkNumber chunk) const {
  const StripeNumber stripe = geometry_.stripe_of(chunk);
  return staged_.contains(chunk) || active_->find(chunk) != nullptr ||
         active_->past_cleared(stripe) != stripe ||
         std::ranges::any_of(cleared_, [&](StripeRun run) { return run.contains(stripe); });
}

bool Directory::is_blank(StripeNumber stripe) const {
  const Leaf* leaf = map_.peek(stripe);
  for (unsigned position = 0; position < geometry_.data_chunks(); ++position) {
    const std::optional<Source> newer = locate_uncommitted(geometry_.chunk_of(stripe, position));
    if (newer ? !newer->version.is_zeros()
              : leaf == nullptr ||
                    map_.format().entry(*leaf, stripe, position).slot != kUnmappedSlot) {
      return false;
    }
  }
  return true;
}

std::vector<ChunkNumber> Directory::lost_with_leaf(ChunkRun chunks) const {
  std::vector<ChunkNumber> lost;
  for (ChunkNumber chunk = chunks.first; chunk < chunks.end(); ++chunk) {
    const StripeNumber stripe = geometry_.stripe_of(chunk);
    const Leaf* leaf = map_.peek(stripe);
    if (locate_uncommitted(chunk)) continue;
    if (leaf == nullptr ||
        map_.format().entry(*leaf, stripe, geometry_.position_of(chunk)).slot == kLostSlot) {
      lost.push_back(chunk);
    }
  }
  return lost;
}

// A staged chunk has made its stripe dirty in the active epoch.
StripeNumber Directory::next_maybe_mapped(StripeRun stripes) const {
  StripeNumber next = stripes.first;
  for (StripeNumber before = stripes.end(); next != before && next < stripes.end();) {
    before = next;
    next =
        map_.next_maybe_live(active_->past_cleared(frozen_ ? frozen_->past_cleared(next) : next));
  }
  next = std::min(next, stripes.end());
  for (const Epoch* epoch : {active_.get(), frozen_.get()}) {
    if (epoch != nullptr) next = epoch->next_maybe_dirty({stripes.first, next - stripes.first});
  }
  return next;
}

Task<ChunkNumber> Directory::skip(ChunkRun chunks, bool mapped) const {
  const PageFormat& format = map_.format();
  ChunkNumber next = chunks.first;
  for (std::uint64_t looked = 0; next < chunks.end();) {
    if (!mapped) {
      const StripeNumber stripe =
          next_maybe_mapped(geometry_.stripes_of({next, chunks.end() - next}));
      next = std::clamp(geometry_.chunk_of(stripe, 0), next, chunks.end());
      if (next == chunks.end()) break;
    }
    const StripeRun leaf = format.stripes_of(format.leaf_of(geometry_.stripe_of(next)));
    const PinnedStripes pinned = co_await pin(leaf, Use::background);
    for (const ChunkNumber end = geometry_.chunks_of(leaf).within(chunks).end(); next < end;
         ++next) {
      if (pinned.locate(next).version.is_unmapped() == mapped ||
          limits_.probe_chunks.exceeded_by(++looked)) {
        co_return next;
      }
    }
  }
  co_return next;
}

}  // namespace eplog
