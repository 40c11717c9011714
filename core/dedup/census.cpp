#include "dedup/census.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kSweepStepPlaces = 16 << 10;

// Visits each reference to a stored place.
template <typename Visitor>
Task<> walk_references(Volume& volume, Visitor visit) {
  for (std::uint64_t next = 0; next < volume.layout.pages && !volume.faulted;) {
    std::vector<ChunkMap::Pin> pages = co_await volume.map.pin_next(next);
    for (ChunkMap::Pin& page : pages) {
      for (std::uint64_t chunk = page.first(); chunk < page.end(); ++chunk) {
        if (const Place place = page[chunk]; is_stored(place)) visit(place);
      }
      // Its references go uncounted. If the page became readable again it would give wrong data, so
      // it is replaced with one that says "lost".
      if (page.damaged(page.first()) && !volume.blocks.read_only() && !volume.faulted) {
        co_await page.stage(page.first());
      }
    }
  }
}

// The places from `first` on, a step's worth, that the engine stores.
Task<std::vector<Place>> stored_places(Volume& volume, std::uint64_t first) {
  const std::uint64_t chunk_bytes = volume.layout.chunk_bytes;
  const std::uint64_t end = std::min(first + kSweepStepPlaces, volume.layout.places);
  const std::vector<Extent> extents =
      co_await volume.mapped_extents(first * chunk_bytes, end * chunk_bytes);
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
  for (std::uint64_t first = 0; first < volume.layout.places && !volume.faulted;
       first += kSweepStepPlaces) {
    std::vector<Place> orphans = co_await stored_places(volume, first);
    std::erase_if(orphans, [&](Place place) { return volume.places.in_use(place); });
    Task<> unmapping = volume.stage_freed(std::move(orphans));
    co_await unmapping;
    co_await volume.blocks.loop().yield();
  }
}

tl::unexpected<Error> unsound(const char* what, std::uint64_t number) {
  return failure(ErrorCode::damaged, fmt::format("dedup: {} {}", what, number));
}

// Adds up the references to each place.
Task<Result<>> audit_pages(Volume& volume, std::vector<std::uint32_t>& references) {
  std::vector<std::byte> on_disk(volume.layout.chunk_bytes);
  std::uint64_t mapped = 0;
  for (std::uint64_t number = 0; number < volume.layout.pages; ++number) {
    const ChunkMap::Pin page = co_await volume.map.pin_page(number);
    const Outcome outcome = co_await volume.fetch(volume.layout.page_offset(number), on_disk);
    if (outcome == Outcome::done && !std::ranges::equal(on_disk, page.bytes(page.first()))) {
      co_return unsound("the disk has another version of page", number);
    }
    for (std::uint64_t chunk = page.first(); chunk < page.end(); ++chunk) {
      if (page[chunk] != Place::none) ++mapped;
      if (is_stored(page[chunk])) ++references[index_of(page[chunk])];
    }
  }
  if (mapped != volume.map.mapped()) co_return unsound("the mapped chunks should number", mapped);
  co_return Result<>{};
}

Task<Result<>> audit_places(Volume& volume, const std::vector<std::uint32_t>& references) {
  std::vector<bool> stored(references.size());
  for (std::uint64_t first = 0; first < stored.size(); first += kSweepStepPlaces) {
    const std::vector<Place> some = co_await stored_places(volume, first);
    for (const Place place : some) stored[index_of(place)] = true;
  }
  for (std::uint64_t i = 0; i < stored.size(); ++i) {
    const bool in_use = volume.places.in_use(place_at(i));
    if (stored[i] != in_use) co_return unsound("leaked or missing place", i + 1);
    std::uint32_t counted = 0;
    if (in_use && volume.blocks.read_only()) counted = std::max(references[i], 1U);
    if (in_use && counted == 0) counted = co_await volume.counts.references(place_at(i));
    const bool has_too_many = in_use && (counted == Counts::kUnknown || counted > references[i]);
    if (has_too_many ? !volume.may_leak : counted != references[i]) {
      co_return unsound("the count of references is wrong for place", i + 1);
    }
  }
  co_return Result<>{};
}

}  // namespace

Task<> take_census(Volume& volume) {
  const bool writable = !volume.blocks.read_only();
  volume.places.clear();
  if (writable) volume.counts.clear();
  const auto count = [&volume, writable](Place place) {
    if (!volume.places.in_use(place)) {
      volume.places.set_in_use(place, true);
    } else if (writable) {
      volume.counts.count_further(place);
    }
  };
  co_await walk_references(volume, count);
  volume.may_leak = false;
  if (!volume.faulted) volume.publish_usage();
  if (!writable) co_return;

  const auto count_again = [&volume](Place place) { volume.counts.count_again(place); };
  for (bool again = true; again && !volume.faulted;) {
    again = co_await volume.counts.needs_another_walk();
    if (again) co_await walk_references(volume, count_again);
  }
  co_await unmap_orphans(volume);
}

Task<Result<>> audit_volume(Volume& volume) {
  const Semaphore::Units alone = co_await volume.staging.take();
  std::vector<std::uint32_t> references(volume.layout.places);
  Result<> result = co_await audit_pages(volume, references);
  if (result && !volume.faulted) result = co_await audit_places(volume, references);
  if (volume.faulted) co_return failure(ErrorCode::faulted, "the array has faulted");
  co_return result;
}

}  // namespace eplog::dedup
