#include "dedup/chunk_map.h"

#include <algorithm>

namespace eplog::dedup {

ChunkMap::Pin::Pin(ChunkMap& map, std::uint64_t first, std::uint64_t end)
    : map_(map), first_(first), end_(end) {
  check(first < end && end - first <= map.entries_, "a pin lies in one page or two");
  pages_[0] = &map.hold(first / map.entries_);
  if (end > pages_[0]->first + map.entries_) pages_[1] = &map.hold(first / map.entries_ + 1);
}

void ChunkMap::Pin::set(std::uint64_t chunk, Place place) {
  Page& page = page_of(chunk);
  std::uint32_t& entry = page.entries[chunk - page.first];
  if ((entry == 0) != (place == Place::none)) {
    Slot& slot = map_.slot_of(page);
    map_.set_mapped(slot, entry == 0 ? slot.mapped + 1 : slot.mapped - 1);
  }
  entry = htole32(static_cast<std::uint32_t>(place));
}

ChunkMap::ChunkMap(Backing& backing, std::uint64_t capacity)
    : backing_(backing),
      entries_(backing.layout.page_entries()),
      capacity_(capacity),
      slots_(backing.layout.pages) {}

Task<> ChunkMap::open() {
  const Layout& layout = backing_.layout;
  const std::vector<Extent> extents =
      co_await backing_.mapped_extents(layout.page_offset(0), layout.index_offset());
  for (const Extent& extent : extents) {
    for (std::uint64_t at = 0; at < extent.length; at += layout.chunk_bytes) {
      set_mapped(slots_[layout.page_at(extent.offset + at)], 1);
    }
  }
}

Task<ChunkMap::Pin> ChunkMap::pin(std::uint64_t first, std::uint64_t end) {
  Pin pinned(*this, first, end);
  for (Page* page : pinned.pages_) {
    if (page == nullptr) break;
    if (page->state == Page::unread) co_await load(*page);
    while (page->state != Page::ready) co_await page->loaded.wait();
  }
  co_return std::move(pinned);
}

Task<ChunkMap::Pin> ChunkMap::pin_page(std::uint64_t page) {
  return pin(page * entries_, end_of_page(page * entries_));
}

Task<std::vector<ChunkMap::Pin>> ChunkMap::pin_next(std::uint64_t& page) {
  co_await backing_.blocks.loop().yield();
  std::vector<Task<Pin>> loads;
  for (; page < slots_.size() && loads.size() < pages_in_step(backing_.layout); ++page) {
    if (slots_[page].mapped > 0) loads.push_back(pin_page(page));
  }
  std::vector<Pin> pins;
  for (Task<Pin>& loading : loads) {
    Pin pinned = co_await loading;
    pins.push_back(std::move(pinned));
  }
  co_return std::move(pins);
}

bool ChunkMap::is_in_ram(std::uint64_t page) const {
  const Slot& slot = slots_[page];
  if (slot.page == nullptr) return slot.mapped == 0;
  return slot.page->state == Page::ready && !slot.page->damaged;
}

Task<std::uint64_t> ChunkMap::end_of_run(std::uint64_t chunk, std::uint64_t end, bool mapped) {
  while (chunk < end) {
    const std::uint64_t stop = std::min(end, end_of_page(chunk));
    if (slots_[chunk / entries_].mapped != (mapped ? entries_ : 0)) {
      const Pin pinned = co_await pin(chunk, stop);
      while (chunk < stop && (pinned[chunk] != Place::none) == mapped) ++chunk;
      if (chunk < stop) co_return chunk;
    }
    chunk = stop;
  }
  co_return end;
}

ChunkMap::Page& ChunkMap::hold(std::uint64_t number) {
  Slot& slot = slots_[number];
  if (slot.page == nullptr) {
    slot.page = &pinned_.emplace_back(backing_.blocks.loop(), number * entries_, entries_);
    slot.page->position = std::prev(pinned_.end());
    if (slot.mapped > 0) slot.page->state = Page::unread;
  } else if (slot.page->pins == 0) {
    pinned_.splice(pinned_.end(), idle_, slot.page->position);
  }
  ++slot.page->pins;
  return *slot.page;
}

void ChunkMap::let_go(Page& page) {
  if (--page.pins > 0) return;
  idle_.splice(idle_.end(), pinned_, page.position);
  if (page.damaged || slot_of(page).mapped == 0) {
    drop_idle(page);
  } else if (idle_.size() > capacity_) {
    drop_idle(idle_.front());
  }
}

void ChunkMap::drop_idle(Page& page) {
  slot_of(page).page = nullptr;
  idle_.erase(page.position);
}

Task<> ChunkMap::load(Page& page) {
  const Layout& layout = backing_.layout;
  page.state = Page::reading;
  const std::span<std::uint32_t> all(page.entries);
  const Outcome outcome = co_await backing_.fetch(layout.page_offset(page.first / entries_),
                                                  std::as_writable_bytes(all));
  const auto is_possible = [&](std::uint32_t entry) {
    return le32toh(entry) <= layout.places || Place{entry} == Place::lost;
  };
  page.damaged = outcome != Outcome::done || !std::ranges::all_of(all, is_possible);
  if (page.damaged) {
    std::ranges::fill(all, static_cast<std::uint32_t>(Place::lost));
    backing_.may_leak = true;
  }
  std::ranges::fill(all.subspan(end_of_page(page.first) - page.first), 0);
  set_mapped(slot_of(page), entries_ - std::ranges::count(all, 0));
  page.state = Page::ready;
  page.loaded.notify();
  show(page, true);
}

Task<> ChunkMap::stage(Page& page) {
  if (std::exchange(page.damaged, false)) backing_.may_leak = true;
  show(page, false);
  const std::uint64_t offset = backing_.layout.page_offset(page.first / entries_);
  if (slot_of(page).mapped == 0) return backing_.stage_unmap(offset, backing_.layout.chunk_bytes);
  return backing_.stage_write(offset, std::as_bytes(std::span(page.entries)));
}

void ChunkMap::show(Page& page, bool was_read) {
  observer(Pin(*this, page.first, end_of_page(page.first)), was_read);
}

void ChunkMap::set_mapped(Slot& slot, std::uint64_t chunks) {
  mapped_ = mapped_ - slot.mapped + chunks;
  slot.mapped = static_cast<std::uint32_t>(chunks);
}

std::uint64_t ChunkMap::end_of_page(std::uint64_t chunk) const {
  return std::min(round_up(chunk + 1, entries_), backing_.layout.chunks);
}

}  // namespace eplog::dedup
