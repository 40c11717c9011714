#include "dedup/budget.h"

#include <algorithm>
#include <array>

#include "dedup/chunk_map.h"
#include "dedup/counts.h"
#include "dedup/index.h"
#include "dedup/places.h"

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kWriteBufferBytes = 64 << 20;
constexpr std::uint64_t kMostPinsOfRequest = 3;  // A copy's: two of its source, one of its target.
constexpr std::uint64_t kLeastIndexBytes = 1 << 20;
constexpr std::uint64_t kLeastMapPages = 4;
constexpr std::uint64_t kMostReadOnlyMapBytes = 16 << 20;  // An export reads each page once.
// A start reads the map once for each part of the counts that fits.
constexpr std::uint64_t kMostCountingPasses = 16;

}  // namespace

Budget Budget::ample(const Layout& layout, const DedupOptions& options, bool read_only) {
  const std::uint64_t page_bytes = ChunkMap::page_bytes(layout);
  const std::uint64_t most_pins =
      kMostActiveRequests * kMostPinsOfRequest + 2 * ChunkMap::pages_in_step(layout);
  Budget budget{.working_bytes = std::min(most_pins, layout.pages) * page_bytes,
                .table_bytes = ChunkMap::table_bytes(layout) + Places::memory_bytes(layout),
                .index_bytes = sizeof(Index::Bucket),
                .map_bytes = layout.pages * page_bytes};
  if (read_only) {
    budget.map_bytes = std::min(budget.map_bytes, kMostReadOnlyMapBytes);
    return budget;
  }
  budget.working_bytes += kWriteBufferBytes;
  budget.table_bytes += Counts::table_bytes(layout);
  budget.index_bytes = Index::memory_bytes(layout, options.index_bytes);
  budget.counts_bytes = Counts::pages(layout) * Counts::page_bytes(layout);
  return budget;
}

Budget Budget::least(const Layout& layout, const DedupOptions& options, bool read_only) {
  Budget budget = ample(layout, options, read_only);
  const std::uint64_t count_pages = divide_up(Counts::pages(layout), kMostCountingPasses);
  budget.index_bytes = std::min(budget.index_bytes, kLeastIndexBytes);
  budget.counts_bytes = std::min(budget.counts_bytes, count_pages * Counts::page_bytes(layout));
  budget.map_bytes = std::min(budget.map_bytes, kLeastMapPages * ChunkMap::page_bytes(layout));
  return budget;
}

// Each part is offered a third. What is left goes first to the two that save writes.
Budget Budget::within(std::uint64_t bytes, const Layout& layout, const DedupOptions& options,
                      bool read_only) {
  constexpr std::array kParts{&Budget::index_bytes, &Budget::counts_bytes, &Budget::map_bytes};
  const Budget most = ample(layout, options, read_only);
  Budget budget = least(layout, options, read_only);
  check(bytes >= budget.bytes(), "a layer is granted the least that it needs");
  for (const std::uint64_t offer : {(bytes - budget.bytes()) / kParts.size(), UINT64_MAX}) {
    for (const auto part : kParts) {
      budget.*part += std::min({offer, most.*part - budget.*part, bytes - budget.bytes()});
    }
  }
  return budget;
}

}  // namespace eplog::dedup
