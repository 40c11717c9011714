#include "dedup/startup.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kLoadStepBytes = 512 << 10;
constexpr std::uint64_t kSweepStepPlaces = 16 << 10;

// Returns whether the page on disk is sound.
Task<bool> load_page(Volume& volume, std::uint64_t page) {
  const Layout& layout = volume.layout;
  std::vector<std::uint32_t> entries(layout.page_entries());
  const Outcome outcome =
      co_await volume.fetch(layout.page_offset(page), std::as_writable_bytes(std::span(entries)));
  const bool sound =
      outcome == Outcome::done && std::ranges::all_of(entries, [&](std::uint32_t entry) {
        return le32toh(entry) <= layout.places || Place{entry} == Place::lost;
      });
  const std::uint64_t first = page * entries.size();
  for (std::uint64_t i = 0; i < entries.size() && first + i < layout.chunks; ++i) {
    const Place place = sound ? Place{le32toh(entries[i])} : Place::lost;
    volume.map.set(first + i, place);
    volume.places.refer(place);
    if (place == Place::lost) volume.pages_with_lost_entries.insert(page);
  }
  co_return sound;
}

// Returns the pages that are not sound.
Task<std::vector<std::uint64_t>> load_pages(Volume& volume) {
  const Layout& layout = volume.layout;
  const std::vector<Extent> extents =
      co_await mapped_extents(volume.blocks, layout.page_offset(0), layout.index_offset());
  std::vector<std::uint64_t> pages;
  for (const Extent& extent : extents) {
    for (std::uint64_t at = 0; at < extent.length; at += layout.chunk_bytes) {
      pages.push_back(layout.page_at(extent.offset + at));
    }
  }
  std::vector<std::uint64_t> damaged;
  for (std::span<const std::uint64_t> left = pages; !left.empty() && !volume.faulted;) {
    std::vector<Task<bool>> loads;
    while (loads.size() < std::min(left.size(), kLoadStepBytes / layout.chunk_bytes)) {
      loads.push_back(load_page(volume, left[loads.size()]));
    }
    for (std::size_t i = 0; i < loads.size(); ++i) {
      const bool sound = co_await loads[i];
      if (!sound) damaged.push_back(left[i]);
    }
    left = left.subspan(loads.size());
  }
  co_return damaged;
}

// The places from `first` on, a step's worth, that the engine stores.
Task<std::vector<Place>> stored_places(Volume& volume, std::uint64_t first) {
  const std::uint64_t chunk_bytes = volume.layout.chunk_bytes;
  const std::uint64_t end = std::min(first + kSweepStepPlaces, volume.layout.places);
  const std::vector<Extent> extents =
      co_await mapped_extents(volume.blocks, first * chunk_bytes, end * chunk_bytes);
  std::vector<Place> stored;
  for (const Extent& extent : extents) {
    for (std::uint64_t at = 0; at < extent.length; at += chunk_bytes) {
      stored.push_back(place_at((extent.offset + at) / chunk_bytes));
    }
  }
  co_return stored;
}

// A crash may come between a chunk and its page, or between a page and the unmap that follows it.
Task<> unmap_orphans(Volume& volume) {
  for (std::uint64_t first = 0; first < volume.layout.places; first += kSweepStepPlaces) {
    std::vector<Place> orphans = co_await stored_places(volume, first);
    std::erase_if(orphans, [&](Place place) { return volume.places.references(place) > 0; });
    Task<> unmapping = volume.stage_freed(std::move(orphans));
    co_await unmapping;
    co_await volume.blocks.loop().yield();
  }
}

tl::unexpected<Error> unsound(const char* what, std::uint64_t number) {
  return failure(ErrorCode::damaged, fmt::format("dedup: {} {}", what, number));
}

Task<Result<>> audit_pages(Volume& volume) {
  std::vector<std::byte> on_disk(volume.layout.chunk_bytes);
  const std::vector<std::byte> zeros(on_disk.size());
  for (std::uint64_t page = 0; page < volume.layout.pages; ++page) {
    const Outcome outcome = co_await volume.fetch(volume.layout.page_offset(page), on_disk);
    const Bytes in_ram = volume.map.page(page).empty() ? Bytes(zeros) : volume.map.page(page);
    if (outcome == Outcome::done && !std::ranges::equal(on_disk, in_ram)) {
      co_return unsound("the disk has another version of page", page);
    }
  }
  co_return Result<>{};
}

}  // namespace

Task<> load_map(Volume& volume) {
  const Semaphore::Units alone = co_await volume.staging.take();
  const std::vector<std::uint64_t> damaged = co_await load_pages(volume);
  if (volume.blocks.read_only() || volume.faulted) co_return;
  // The places that a damaged page named are about to be reused. If the page became readable again
  // after that, it would give wrong data, so it is first replaced with one that says "lost".
  for (const std::uint64_t page : damaged) co_await volume.stage_page(page);
  co_await unmap_orphans(volume);
  co_await volume.blocks.settle(true);
}

Task<Result<>> audit_volume(Volume& volume) {
  const Semaphore::Units alone = co_await volume.staging.take();
  const Layout& layout = volume.layout;
  std::vector<std::uint32_t> references(layout.places);
  for (std::uint64_t chunk = 0; chunk < layout.chunks; ++chunk) {
    if (is_stored(volume.map[chunk])) ++references[index_of(volume.map[chunk])];
  }
  std::vector<bool> stored(layout.places);
  for (std::uint64_t first = 0; first < layout.places; first += kSweepStepPlaces) {
    const std::vector<Place> some = co_await stored_places(volume, first);
    for (const Place place : some) stored[index_of(place)] = true;
  }
  const Result<> pages = co_await audit_pages(volume);
  if (volume.faulted) co_return failure(ErrorCode::faulted, "the array has faulted");

  std::uint64_t used = 0;
  for (std::uint64_t i = 0; i < layout.places; ++i) {
    if (references[i] != volume.places.references(place_at(i))) {
      co_return unsound("the count of references is wrong for place", i + 1);
    }
    if (stored[i] != (references[i] > 0)) co_return unsound("leaked or missing place", i + 1);
    used += stored[i] ? 1 : 0;
  }
  if (used != volume.places.used()) co_return unsound("the places in use should number", used);
  co_return pages;
}

}  // namespace eplog::dedup
