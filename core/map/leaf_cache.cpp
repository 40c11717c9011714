#include "map/leaf_cache.h"

#include <eplog/async/check.h>

#include <algorithm>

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
  if (is_new) found.value() = pinned_.insert(pinned_.end(), {.number = number});
  const auto leaf = found->second;
  if (leaf->pins++ == 0 && !is_new) pinned_.splice(pinned_.end(), idle_, leaf);
  if (use == Use::host) leaf->is_hot = true;
  return leaf;
}

void LeafCache::unpin(Leaves::iterator leaf) {
  if (--leaf->pins > 0) return;
  if (leaf->state == CachedLeaf::State::ready && leaf->rows) {
    idle_.splice(leaf->is_hot ? idle_.end() : idle_.begin(), pinned_, leaf);
    evict();
  } else {
    by_number_.erase(leaf->number);
    pinned_.erase(leaf);
  }
}

void LeafCache::evict() {
  for (; idle_.size() > capacity_; idle_.pop_front()) by_number_.erase(idle_.front().number);
}

}  // namespace eplog
