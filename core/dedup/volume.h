// The state of a deduplicated LUN, and its way to the blocks.
//
// Invariants:
//  - The map, the places and the blocks change only in the holder of `staging`.
//  - A chunk's data is staged before the page that refers to it, and a page that drops the last
//    reference to a place is staged before the place is unmapped or reused. Staged changes survive
//    in order, so after any crash every entry of the map names the right bytes. No flush is needed.
//  - A request locks its chunks, and so the places that they refer to stay as they are.
#pragma once

#include <eplog/async/semaphore.h>
#include <eplog/layer.h>

#include <set>
#include <span>
#include <vector>

#include "dedup/chunk_map.h"
#include "dedup/index.h"
#include "dedup/layout.h"
#include "dedup/places.h"

namespace eplog::dedup {

struct Volume {
  Volume(Blocks& below, const Layout& shape, const DedupOptions& options);

  // Reads from the blocks.
  Task<Outcome> fetch(std::uint64_t offset, std::span<std::byte> into);

  // These stage changes to the blocks, in whole chunks. That fails only if the array has faulted,
  // and then nothing that follows has any effect. So callers go on, and `faulted` is checked last.
  Task<> stage(Request request);
  Task<> stage_write(std::uint64_t offset, Bytes data);
  Task<> stage_unmap(std::uint64_t offset, std::uint64_t length);
  Task<> stage_page(std::uint64_t page);
  Task<> stage_freed(std::vector<Place> freed);

  Blocks& blocks;
  const Layout layout;
  const Fingerprint fingerprint_mask;
  ChunkMap map;
  std::set<std::uint64_t> pages_with_lost_entries;  // At the start. None are added later.
  Places places;
  Index index;
  Semaphore staging;
  Semaphore comparison_bytes;
  DedupStatus counts;
  bool faulted = false;
};

// The runs of a range of the blocks that hold data. None if the array has faulted.
Task<std::vector<Extent>> mapped_extents(Blocks& blocks, std::uint64_t offset, std::uint64_t end);

}  // namespace eplog::dedup
