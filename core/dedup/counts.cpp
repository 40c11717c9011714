#include "dedup/counts.h"

#include <algorithm>
#include <cstring>

namespace eplog::dedup {

void Counts::clear() {
  shared_.assign(backing_.layout.places, false);
  slots_.assign(pages(backing_.layout), {});
  cache_.clear();
}

// No page leaves during a walk, so one that is cached has missed no reference.
void Counts::count_further(Place place) {
  Slot& slot = slots_[page_of(place)];
  if (!slot.cached && has_room()) add_page(page_of(place));
  slot.uncounted = !slot.cached;
  if (slot.cached) count_of(place) = is_shared(place) ? count_of(place) + 1 : 2;
  set_shared(place, true);
}

Task<bool> Counts::needs_another_walk() {
  const bool needed = std::ranges::any_of(slots_, &Slot::uncounted);
  co_await shrink_to(needed ? 0 : capacity_);
  for (std::uint64_t page = 0; page < slots_.size() && has_room(); ++page) {
    if (std::exchange(slots_[page].uncounted, false)) add_page(page);
  }
  co_return needed;
}

void Counts::count_again(Place place) {
  if (slots_[page_of(place)].cached && is_shared(place)) ++count_of(place);
}

Task<std::uint32_t> Counts::references(Place place) {
  if (!is_shared(place)) co_return 1;
  co_await bring_in(page_of(place));
  co_return count_of(place);
}

Task<std::vector<Place>> Counts::apply(std::vector<Change> changes) {
  std::ranges::sort(changes, {}, &Change::place);
  std::vector<Place> freed;
  for (std::size_t i = 0; i < changes.size();) {
    const Place place = changes[i].place;
    std::int64_t gained = 0;
    while (i < changes.size() && changes[i].place == place) gained += changes[i++].references;
    if (gained == 0) continue;

    std::int64_t left = 1 + gained;
    if (is_shared(place) || left > 1) {
      co_await bring_in(page_of(place));
      if (is_shared(place) && count_of(place) == kUnknown) {
        backing_.may_leak = true;
        continue;
      }
      if (is_shared(place)) left = count_of(place) + gained;
      count_of(place) = static_cast<std::uint32_t>(left);
      slots_[page_of(place)].page->dirty = true;
      set_shared(place, left > 1);
    }
    check(left >= 0, "only a reference that was counted is dropped");
    if (left == 0) freed.push_back(place);
  }
  if (cache_.size() > capacity_) co_await shrink_to(capacity_);
  co_return freed;
}

// From the end, which the fingerprints reach last.
std::uint64_t Counts::spill_offset(std::uint64_t page) const {
  const Layout& layout = backing_.layout;
  return layout.index_offset() + (layout.index_chunks - slots_.size() + page) * layout.chunk_bytes;
}

void Counts::set_shared(Place place, bool is_shared) {
  if (shared_[index_of(place)] == is_shared) return;
  shared_[index_of(place)] = is_shared;
  std::uint32_t& shared = slots_[page_of(place)].shared;
  shared = is_shared ? shared + 1 : shared - 1;
}

void Counts::add_page(std::uint64_t page) {
  cache_.push_back({page, std::vector<std::uint32_t>(page_places_, kUnknown)});
  slots_[page].page = std::prev(cache_.end());
  slots_[page].cached = true;
}

Task<> Counts::bring_in(std::uint64_t page) {
  Slot& slot = slots_[page];
  if (slot.cached) {
    cache_.splice(cache_.end(), cache_, slot.page);
    co_return;
  }
  if (!has_room()) co_await shrink_to(cache_.size() - 1);
  add_page(page);
  if (slot.shared == 0) co_return;
  std::vector<std::byte> spilled(backing_.layout.chunk_bytes);
  const Outcome outcome = co_await backing_.fetch(spill_offset(page), spilled);
  slot.page->dirty = outcome != Outcome::done;
  for (std::uint64_t i = 0; outcome == Outcome::done && i < page_places_; ++i) {
    std::memcpy(&slot.page->counts[i], &spilled[spilled_at(i)], sizeof(std::uint32_t));
  }
}

Task<> Counts::shrink_to(std::uint64_t pages) {
  for (; cache_.size() > pages; cache_.pop_front()) {
    const Page& page = cache_.front();
    slots_[page.number].cached = false;
    if (!page.dirty || slots_[page.number].shared == 0) continue;
    std::vector<std::byte> spilled(backing_.layout.chunk_bytes);
    for (std::uint64_t i = 0; i < page_places_; ++i) {
      std::memcpy(&spilled[spilled_at(i)], &page.counts[i], sizeof(std::uint32_t));
    }
    has_spilled_ = true;
    co_await backing_.stage_write(spill_offset(page.number), spilled);
  }
}

}  // namespace eplog::dedup
