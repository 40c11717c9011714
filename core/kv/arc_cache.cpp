#include "arc_cache.h"

#include <algorithm>

namespace eplog::kv {

std::optional<std::uint64_t> ArcCache::peek(std::string_view key) const {
  const auto found = index_.find(key);
  if (found == index_.end() || found->second->shelf >= recent_ghosts) return std::nullopt;
  return found->second->address;
}

void ArcCache::use(std::string_view key, std::uint64_t address) {
  if (capacity_ == 0) return;
  if (const auto found = index_.find(key); found != index_.end()) {
    const Position entry = found->second;
    if (entry->shelf >= recent_ghosts) {
      adapt(entry->shelf);
      make_room(entry->shelf == frequent_ghosts);
    }
    entry->address = address;
    move(entry, frequent);
    return;
  }

  if (size(recent) + size(recent_ghosts) == capacity_) {
    drop(oldest(size(recent_ghosts) > 0 ? recent_ghosts : recent));
  } else if (index_.size() / 2 == capacity_) {
    drop(oldest(frequent_ghosts));
  }
  make_room(false);
  bytes_ += entry_bytes(key);
  shelves_[recent].push_back({std::string(key), address, recent});
  index_.emplace(shelves_[recent].back().key, std::prev(shelves_[recent].end()));
}

void ArcCache::erase(std::string_view key) {
  if (const auto found = index_.find(key); found != index_.end()) drop(found->second);
}

void ArcCache::move(Position entry, Shelf to) {
  shelves_[to].splice(shelves_[to].end(), shelves_[entry->shelf], entry);
  entry->shelf = to;
}

void ArcCache::drop(Position entry) {
  bytes_ -= entry_bytes(entry->key);
  index_.erase(entry->key);
  shelves_[entry->shelf].erase(entry);
}

// A hit among few ghosts says more than one among many.
void ArcCache::adapt(Shelf ghosts) {
  const Shelf others = ghosts == recent_ghosts ? frequent_ghosts : recent_ghosts;
  const std::size_t step = std::max<std::size_t>(size(others) / size(ghosts), 1);
  recent_target_ = ghosts == recent_ghosts ? std::min(recent_target_ + step, capacity_)
                                           : recent_target_ - std::min(step, recent_target_);
}

void ArcCache::make_room(bool for_frequent_ghost) {
  if (size(recent) + size(frequent) < capacity_) return;
  const bool over_target =
      size(recent) > recent_target_ || (for_frequent_ghost && size(recent) == recent_target_);
  if (size(frequent) == 0 || (size(recent) > 0 && over_target)) {
    move(oldest(recent), recent_ghosts);
  } else {
    move(oldest(frequent), frequent_ghosts);
  }
}

}  // namespace eplog::kv
