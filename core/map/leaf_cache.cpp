#include "map/leaf_cache.h"

#include <eplog/async/check.h>

#include <algorithm>
#include <utility>

namespace eplog {

LeafCache::Pins& LeafCache::Pins::operator=(Pins&& other) noexcept {
  std::swap(cache_, other.cache_);
  std::swap(use_, other.use_);
  std::swap(leaves_, other.leaves_);
  return *this;
}

LeafCache::Pins::~Pins() {
  for (const Leaves::iterator& leaf : leaves_) cache_->unpin(leaf);
}

CachedLeaf& LeafCache::Pins::add(LeafNumber number) {
  check(leaves_.empty() || leaves_.back()->number <= number, "leaves are pinned in order");
  if (leaves_.empty() || leaves_.back()->number != number) {
    leaves_.push_back(cache_->pin(number, use_));
  }
  return *leaves_.back();
}

CachedLeaf& LeafCache::Pins::operator[](LeafNumber number) const {
  const auto found =
      std::ranges::lower_bound(leaves_, number, {}, [](const auto& leaf) { return leaf->number; });
  check(found != leaves_.end() && (*found)->number == number,
        "a stripe is pinned before it is looked up");
  return **found;
}

const CachedLeaf* LeafCache::peek(LeafNumber number) const {
  const auto found = by_number_.find(number);
  return found != by_number_.end() ? &*found->second : nullptr;
}

LeafCache::Leaves::iterator LeafCache::pin(LeafNumber number, Use use) {
  const auto [found, is_new] = by_number_.try_emplace(number);
  if (is_new) found.value() = leaves_.insert(leaves_.end(), {.number = number});
  const auto leaf = found->second;
  if (leaf->pins++ == 0) ++pinned_leaves_;
  if (use == Use::host) {
    leaf->is_hot = true;
    leaf->is_recent = !is_new;
  }
  return leaf;
}

void LeafCache::unpin(Leaves::iterator leaf) {
  if (--leaf->pins > 0) return;
  --pinned_leaves_;
  if (leaf->state == CachedLeaf::State::ready && leaf->rows) {
    if (!leaf->is_hot) leaves_.splice(leaves_.begin(), leaves_, leaf);
    evict();
  } else {
    by_number_.erase(leaf->number);
    leaves_.erase(leaf);
  }
}

void LeafCache::evict() {
  while (leaves_.size() - pinned_leaves_ > capacity_) {
    CachedLeaf& first = leaves_.front();
    if (std::exchange(first.is_recent, false) || first.pins > 0) {
      leaves_.splice(leaves_.end(), leaves_, leaves_.begin());
    } else {
      by_number_.erase(first.number);
      leaves_.pop_front();
    }
  }
}

}  // namespace eplog
