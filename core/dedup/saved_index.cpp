#include "dedup/saved_index.h"

#include <cstring>

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kIndexStepBytes = 1 << 20;

// Entries do not straddle chunks.
std::uint64_t entry_offset(const Layout& layout, std::uint64_t number) {
  const std::uint64_t per_chunk = layout.chunk_bytes / kIndexEntryBytes;
  return number / per_chunk * layout.chunk_bytes + number % per_chunk * kIndexEntryBytes;
}

std::uint64_t index_end(const Layout& layout) {
  return layout.index_offset() + layout.index_chunks * layout.chunk_bytes;
}

void encode_entry(std::byte* out, Fingerprint fingerprint, Place place) {
  const std::uint64_t first = htole64(fingerprint);
  const std::uint32_t second = htole32(static_cast<std::uint32_t>(place));
  std::memcpy(out, &first, sizeof first);
  std::memcpy(out + sizeof first, &second, sizeof second);
}

void adopt_entry(Volume& volume, const std::byte* in) {
  std::uint64_t first = 0;
  std::uint32_t second = 0;
  std::memcpy(&first, in, sizeof first);
  std::memcpy(&second, in + sizeof first, sizeof second);
  const Place place{le32toh(second)};
  if (index_of(place) < volume.layout.places && volume.places.in_use(place)) {
    volume.index.remember(le64toh(first), place);
  }
}

// Fingerprints fall anywhere, so without this each of the first writes would pay for a page fault.
Task<> claim_index_memory(Volume& volume) {
  ZeroedArray<Index::Bucket>& buckets = volume.index.buckets();
  buckets.prefer_huge_pages();
  for (std::uint64_t i = 0; i < buckets.size(); ++i) {
    buckets[i] = {};
    if ((i + 1) % (kIndexStepBytes / sizeof(Index::Bucket)) == 0)
      co_await volume.blocks.loop().yield();
  }
}

}  // namespace

Task<> load_index(Volume& volume) {
  co_await claim_index_memory(volume);
  const Layout& layout = volume.layout;
  const std::vector<Extent> extents =
      co_await volume.mapped_extents(layout.index_offset(), index_end(layout));
  std::vector<std::byte> step;
  bool damaged = false;
  for (const Extent& extent : extents) {
    for (std::uint64_t done = 0; done < extent.length; done += step.size()) {
      step.resize(std::min(kIndexStepBytes, extent.length - done));
      const Outcome outcome = co_await volume.fetch(extent.offset + done, step);
      damaged = damaged || outcome != Outcome::done;
      for (std::uint64_t i = 0;
           outcome == Outcome::done && entry_offset(layout, i) < step.size();) {
        adopt_entry(volume, &step[entry_offset(layout, i++)]);
      }
    }
  }
  volume.index.changed = damaged;
}

Task<> save_index(Volume& volume) {
  if (volume.faulted || (!volume.index.changed && !volume.counts.has_spilled())) co_return;
  const Layout& layout = volume.layout;
  const std::uint64_t end = index_end(layout);
  const ZeroedArray<Index::Bucket>& buckets = volume.index.buckets();
  std::uint64_t offset = layout.index_offset();
  std::vector<std::byte> chunk(layout.chunk_bytes);
  std::uint64_t entries = 0;
  for (std::uint64_t i = 0; i < buckets.size() * Index::kWays && offset < end; ++i) {
    const Index::Bucket& bucket = buckets[i / Index::kWays];
    const std::uint64_t way = Index::kWays - 1 - i % Index::kWays;  // So loading keeps the order.
    const Place place = bucket.places[way];
    if (place == Place::none || !volume.places.in_use(place)) continue;
    encode_entry(&chunk[entry_offset(layout, entries++)], bucket.fingerprints[way], place);
    if (entry_offset(layout, entries) < chunk.size()) continue;
    co_await volume.stage_write(offset, chunk);
    if (volume.faulted) co_return;
    offset += chunk.size();
    entries = 0;
  }
  if (entries > 0) {
    std::fill(&chunk[entry_offset(layout, entries)], std::to_address(chunk.end()), std::byte{0});
    co_await volume.stage_write(offset, chunk);
    offset += chunk.size();
  }
  for (; offset < end; offset += kMaxUnmapBytes) {
    co_await volume.stage_unmap(offset, std::min(kMaxUnmapBytes, end - offset));
  }
}

}  // namespace eplog::dedup
