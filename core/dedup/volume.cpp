#include "dedup/volume.h"

#include <algorithm>

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kComparisonBytes = 16 << 20;

}  // namespace

Volume::Volume(Blocks& below, const Layout& shape, const DedupOptions& options)
    : blocks(below),
      layout(shape),
      fingerprint_mask(UINT64_MAX >> (64 - options.fingerprint_bits)),
      map(layout),
      places(blocks, layout),
      index(Index::memory_bytes(layout, options.index_bytes)),
      staging(blocks.loop(), 1),
      comparison_bytes(blocks.loop(), kComparisonBytes),
      counts{.capacity_bytes = layout.capacity() * layout.chunk_bytes,
             .index_bytes = Index::memory_bytes(layout, options.index_bytes)} {}

Task<Outcome> Volume::fetch(std::uint64_t offset, std::span<std::byte> into) {
  Request request{.offset = offset, .length = into.size(), .into = into};
  co_await blocks.execute(request);
  faulted = faulted || request.outcome == Outcome::faulted;
  co_return request.outcome;
}

Task<> Volume::stage(Request request) {
  co_await blocks.stage(request);
  if (request.outcome == Outcome::done) co_return;
  faulted = true;
  blocks.fail({ErrorCode::io, "the deduplicated LUN could not write to its blocks"});
}

Task<> Volume::stage_write(std::uint64_t offset, Bytes data) {
  return stage(
      {.operation = Operation::write, .offset = offset, .length = data.size(), .data = data});
}

Task<> Volume::stage_unmap(std::uint64_t offset, std::uint64_t length) {
  return stage({.operation = Operation::unmap, .offset = offset, .length = length});
}

Task<> Volume::stage_page(std::uint64_t page) {
  const std::uint64_t offset = layout.page_offset(page);
  const Bytes bytes = map.page(page);
  return bytes.empty() ? stage_unmap(offset, layout.chunk_bytes) : stage_write(offset, bytes);
}

Task<> Volume::stage_freed(std::vector<Place> freed) {
  std::ranges::sort(freed);
  for (std::size_t first = 0, end = 0; first < freed.size(); first = end) {
    for (end = first + 1; end < freed.size() && follows(freed[end], freed[end - 1]);) ++end;
    co_await stage_unmap(layout.offset_of(freed[first]), (end - first) * layout.chunk_bytes);
  }
}

Task<std::vector<Extent>> mapped_extents(Blocks& blocks, std::uint64_t offset, std::uint64_t end) {
  std::vector<Extent> extents;
  while (offset < end) {
    Request probe{.operation = Operation::probe, .offset = offset, .length = end - offset};
    co_await blocks.execute(probe);
    if (probe.outcome != Outcome::done) co_return std::vector<Extent>();
    if (probe.mapped) extents.push_back({offset, probe.position - offset});
    offset = probe.position;
  }
  co_return extents;
}

}  // namespace eplog::dedup
