// The state of a deduplicated LUN.
//
// Invariants:
//  - The map, the places, the counts and the blocks change only in the holder of `staging`.
//  - A chunk's data is staged before the page that refers to it, and a page that drops the last
//    reference to a place is staged before the place is unmapped or reused. Staged changes survive
//    in order, so after any crash every entry of the map names the right bytes. No flush is needed.
//  - A request locks its chunks and pins their pages, and so the places that they refer to stay as
//    they are.
//  - Damage can leave a place with too many references counted, but never with too few.
#pragma once

#include <eplog/async/semaphore.h>

#include "dedup/budget.h"
#include "dedup/chunk_map.h"
#include "dedup/counts.h"
#include "dedup/index.h"
#include "dedup/places.h"

namespace eplog::dedup {

struct Volume : Backing {
  static constexpr std::uint64_t kComparisonBytes = 16 << 20;

  Volume(Blocks& below, const Layout& shape, const DedupOptions& options, const Budget& budget)
      : Backing(below, shape),
        fingerprint_mask(UINT64_MAX >> (64 - options.fingerprint_bits)),
        map(*this, std::min(budget.map_bytes / ChunkMap::page_bytes(layout), options.cached_pages)),
        places(blocks, layout),
        counts(*this,
               std::min(budget.counts_bytes / Counts::page_bytes(layout), options.cached_pages)),
        index(budget.index_bytes),
        staging(blocks.loop(), 1),
        comparison_bytes(blocks.loop(), kComparisonBytes) {}

  // The places in use are published only when they agree with the map.
  void publish_usage() { status.stored_bytes = places.used() * layout.chunk_bytes; }

  const Fingerprint fingerprint_mask;
  ChunkMap map;
  Places places;
  Counts counts;
  Index index;
  Semaphore staging;
  Semaphore comparison_bytes;
  DedupStatus status;
};

}  // namespace eplog::dedup
