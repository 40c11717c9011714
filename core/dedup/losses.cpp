#include "dedup/losses.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::size_t kMostListedExtents = 1024;

}  // namespace

std::string Losses::note(std::uint64_t offset, bool loaded) {
  const Layout& layout = volume_.layout;
  if (offset < layout.page_offset(0)) {
    return "a stored chunk is damaged beyond repair; eplogctl status lists the ranges that refer "
           "to it, which fail to read until they are rewritten";
  }
  if (offset < layout.index_offset() && (!loaded || stopping_)) {
    const std::uint64_t page_span = layout.page_entries() * layout.chunk_bytes;
    const std::uint64_t start = layout.page_at(offset) * page_span;
    return fmt::format(
        "the map of the {} bytes at offset {} is damaged beyond repair; they fail to read until "
        "they are rewritten",
        std::min(page_span, layout.size_bytes - start), start);
  }
  if (loaded && !stopping_ && !volume_.blocks.read_only()) mend(offset, mending_.enter());
  return {};
}

Detached Losses::mend(std::uint64_t offset, [[maybe_unused]] Gate::Pass pass) {
  co_await volume_.blocks.loop().yield();  // The engine is in the middle of something.
  const Semaphore::Units alone = co_await volume_.staging.take();
  const Layout& layout = volume_.layout;
  if (offset < layout.index_offset()) {
    co_await volume_.stage_page(layout.page_at(offset));
  } else {
    volume_.index.changed = true;
    co_await volume_.stage_unmap(offset, layout.chunk_bytes);
  }
  co_await volume_.blocks.settle(true);
}

bool Losses::is_lost(Place place) const {
  return place == Place::lost || lost_places_.contains(place);
}

void Losses::find_suspect_pages() {
  const Layout& layout = volume_.layout;
  const ChunkMap& map = volume_.map;
  std::vector<bool> lost(layout.places);
  for (const Place place : lost_places_) lost[index_of(place)] = true;
  suspect_pages_.clear();
  for (std::uint64_t chunk = map.next_mapped(0, layout.chunks); chunk < layout.chunks;
       chunk = map.next_mapped(chunk + 1, layout.chunks)) {
    if (is_stored(map[chunk]) && lost[index_of(map[chunk])]) {
      suspect_pages_.insert(chunk / layout.page_entries());
    }
  }
}

void Losses::note_copy(std::uint64_t first, std::uint64_t end) {
  for (std::uint64_t chunk = first; !lost_places_.empty() && chunk < end; ++chunk) {
    if (is_lost(volume_.map[chunk])) suspect_pages_.insert(chunk / volume_.layout.page_entries());
  }
}

std::vector<Extent> Losses::translate(const std::vector<Extent>& of_blocks) {
  const Layout& layout = volume_.layout;
  std::set<Place> places;
  for (const Extent& extent : of_blocks) {
    const std::uint64_t end = std::min(extent.offset + extent.length, layout.page_offset(0));
    for (std::uint64_t at = extent.offset; at < end; at += layout.chunk_bytes) {
      places.insert(place_at(at / layout.chunk_bytes));
    }
  }
  const bool is_news = !std::ranges::includes(lost_places_, places);
  lost_places_ = std::move(places);
  if (is_news) find_suspect_pages();

  std::set<std::uint64_t> pages = volume_.pages_with_lost_entries;
  pages.insert(suspect_pages_.begin(), suspect_pages_.end());
  std::vector<Extent> extents;
  for (const std::uint64_t page : pages) {
    for (std::uint64_t i = 0; i < layout.page_entries(); ++i) {
      const std::uint64_t chunk = page * layout.page_entries() + i;
      if (!is_lost(volume_.map[chunk])) continue;
      const std::uint64_t offset = chunk * layout.chunk_bytes;
      if (extents.empty() || extents.back().offset + extents.back().length != offset) {
        if (extents.size() == kMostListedExtents) return extents;
        extents.push_back({offset, 0});
      }
      extents.back().length += std::min(layout.chunk_bytes, layout.size_bytes - offset);
    }
  }
  return extents;
}

}  // namespace eplog::dedup
