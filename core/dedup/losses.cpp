#include "dedup/losses.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::size_t kMostListedExtents = 1024;
constexpr std::size_t kMostLostRuns = 64 << 10;

}  // namespace

Losses::Losses(Volume& volume) : volume_(volume), working_(volume.blocks.loop()) {
  // Only reading a page can bring "lost" entries into it.
  volume.map.observer = [this](const ChunkMap::Pin& page, bool was_read) {
    if (was_read || !runs_.empty() || !lost_places_.empty()) list(page);
  };
  update_places();
  search_wanted_ = false;
}

void Losses::start() {
  running_ = true;
  update_places();
  if (search_wanted_) want_search();
}

std::string Losses::note(std::uint64_t offset) {
  const Layout& layout = volume_.layout;
  if (offset < layout.page_offset(0)) {
    if (lost_places_.size() < kMostLostRuns)
      lost_places_.insert(place_at(offset / layout.chunk_bytes));
    want_search();
    return "a stored chunk is damaged beyond repair; eplogctl status lists the ranges that refer "
           "to it, which fail to read until they are rewritten";
  }
  const bool can_mend = running_ && !volume_.blocks.read_only();
  if (offset >= layout.index_offset()) {
    if (can_mend) mend_index(offset, working_.enter());
    return {};
  }
  const std::uint64_t page = layout.page_at(offset);
  const bool is_harmless = can_mend && volume_.map.is_in_ram(page);
  if (running_) mend_page(page, working_.enter());
  if (is_harmless) return {};
  const std::uint64_t page_span = layout.page_entries() * layout.chunk_bytes;
  return fmt::format(
      "the map of the {} bytes at offset {} is damaged beyond repair; they fail to read until "
      "they are rewritten",
      std::min(page_span, layout.size_bytes - page * page_span), page * page_span);
}

// The engine is in the middle of something, so the blocks must wait. But a page that is in RAM is
// pinned at once, before it can be dropped. Any other is read only so that it gets listed.
Detached Losses::mend_page(std::uint64_t page, [[maybe_unused]] Gate::Pass pass) {
  if (!volume_.map.is_in_ram(page)) co_await volume_.blocks.loop().yield();
  ChunkMap::Pin pinned = co_await volume_.map.pin_page(page);
  if (pinned.damaged(pinned.first()) || volume_.blocks.read_only()) co_return;
  co_await volume_.blocks.loop().yield();
  const Semaphore::Units alone = co_await volume_.staging.take();
  co_await pinned.stage(pinned.first());
  co_await volume_.blocks.settle(true);
}

// Spilled counts then read as zeros, which means that they are unknown.
Detached Losses::mend_index(std::uint64_t offset, [[maybe_unused]] Gate::Pass pass) {
  co_await volume_.blocks.loop().yield();
  const Semaphore::Units alone = co_await volume_.staging.take();
  volume_.index.changed = true;
  volume_.may_leak = volume_.may_leak || volume_.counts.has_spilled();
  co_await volume_.stage_unmap(offset, volume_.layout.chunk_bytes);
  co_await volume_.blocks.settle(true);
}

void Losses::update_places() {
  const Layout& layout = volume_.layout;
  std::set<Place> places;
  for (const Extent& extent : volume_.blocks.lost()) {
    const std::uint64_t end = std::min(extent.offset + extent.length, layout.page_offset(0));
    for (std::uint64_t at = extent.offset; at < end; at += layout.chunk_bytes) {
      places.insert(place_at(at / layout.chunk_bytes));
    }
  }
  const bool is_news = !std::ranges::includes(lost_places_, places);
  lost_places_ = std::move(places);
  std::erase_if(runs_, [this](const auto& each) { return !is_lost(each.second.place); });
  if (is_news || (runs_left_out_ && runs_.size() < kMostListedExtents)) want_search();
}

void Losses::want_search() {
  search_wanted_ = true;
  if (running_ && !searching_) search(working_.enter());
}

Detached Losses::search([[maybe_unused]] Gate::Pass pass) {
  searching_ = true;
  while (std::exchange(search_wanted_, false)) {
    runs_left_out_ = false;
    for (std::uint64_t next = 0; next < volume_.layout.pages && running_ && !volume_.faulted;) {
      const std::vector<ChunkMap::Pin> pages = co_await volume_.map.pin_next(next);
      for (const ChunkMap::Pin& page : pages) list(page);
    }
  }
  searching_ = false;
}

void Losses::list(const ChunkMap::Pin& page) {
  if (volume_.faulted) return;  // No page can be read then, and none is lost for that.
  runs_.erase(runs_.lower_bound(page.first()), runs_.lower_bound(page.end()));
  for (std::uint64_t first = page.first(), end = 0; first < page.end(); first = end) {
    const Place place = page[first];
    end = first + 1;
    if (!is_lost(place)) continue;
    while (end < page.end() && page[end] == place) ++end;
    runs_left_out_ = runs_left_out_ || runs_.size() == kMostLostRuns;
    if (runs_.size() < kMostLostRuns) runs_.emplace(first, Run{end, place});
  }
}

std::vector<Extent> Losses::ranges() {
  update_places();
  const Layout& layout = volume_.layout;
  std::vector<Extent> extents;
  for (const auto& [first, run] : runs_) {
    const std::uint64_t offset = first * layout.chunk_bytes;
    if (extents.empty() || extents.back().offset + extents.back().length != offset) {
      if (extents.size() == kMostListedExtents) break;
      extents.push_back({offset, 0});
    }
    extents.back().length += std::min(run.end * layout.chunk_bytes, layout.size_bytes) - offset;
  }
  return extents;
}

}  // namespace eplog::dedup
