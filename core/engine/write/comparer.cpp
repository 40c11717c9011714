#include "engine/write/comparer.h"

namespace eplog {
namespace {

// The version has its data, unless that is zeros or lost.
bool holds(const Version& version, Bytes wanted) {
  if (wanted.empty()) return version.entry == kZeroedEntry;
  return version.data && std::memcmp(wanted.data(), version.data.data(), wanted.size()) == 0;
}

}  // namespace

// The chunk's version, if that is in RAM or one read of an SSD away. None if a write is known to be
// safer: it would get parity that works, a keyed checksum, or a copy that a flush covers.
std::optional<Source> Comparer::comparable(ChunkNumber chunk) const {
  const Geometry& geometry = basics_.geometry;
  if (losses_.has_any_of(geometry.chunks_of({geometry.stripe_of(chunk), 1}))) return std::nullopt;
  std::optional<Source> source = directory_.peek_protected(chunk);
  if (!source || source->version.data || source->version.entry == kZeroedEntry) return source;
  const Entry& entry = source->version.entry;
  if (entry.stored() && !entry.is_crc && mender_.repairs_are_durable(source->version.ssd))
    return source;
  return std::nullopt;
}

std::vector<ChunkNumber> Comparer::look_alike(const ChangedChunks& chunks, ChunkRun step,
                                              std::span<Comparison> results) const {
  std::vector<ChunkNumber> alike;
  Buffer scratch;
  for (ChunkNumber chunk = step.first; chunk < step.end(); ++chunk) {
    const std::optional<Source> source = comparable(chunk);
    if (!source) continue;
    const Version& stored = source->version;
    const Bytes wanted = chunks.view(basics_.loop.buffers(), chunk, scratch);
    const bool needs_read = !stored.data && stored.entry.stored() && !wanted.empty();
    std::optional<Checksum>& sum = results[chunk - step.first].checksum;
    if (needs_read) sum = basics_.hasher(wanted);
    if (needs_read ? sum == stored.entry.checksum : holds(stored, wanted)) {
      alike.push_back(chunk);
    }
  }
  return alike;
}

Task<> Comparer::compare(const ChangedChunks& chunks, ChunkRun step,
                         std::span<Comparison> results) {
  const StripeRun stripes = basics_.geometry.stripes_of(step);
  PinnedStripes pinned;
  if (directory_.map().would_keep(stripes))
    pinned = co_await directory_.pin(stripes, Use::background);
  const std::vector<ChunkNumber> alike = look_alike(chunks, step, results);
  if (alike.empty()) co_return;

  const Semaphore::Units room =
      co_await buffer_bytes_.take(alike.size() * basics_.geometry.chunk_bytes);
  const Gate::Pass held = directory_.hold_versions();
  std::vector<Fetch> fetches;
  fetches.reserve(alike.size());
  for (const ChunkNumber chunk : alike) fetches.push_back({comparable(chunk).value_or(Source{})});
  const MendOptions options;
  co_await fetcher_.fetch(fetches, options);

  Buffer scratch;
  for (std::size_t i = 0; i < alike.size(); ++i) {
    const Fetch& stored = fetches[i];
    results[alike[i] - step.first].unchanged =
        !stored.was_decoded && comparable(alike[i]) &&
        holds(stored.source.version, chunks.view(basics_.loop.buffers(), alike[i], scratch));
  }
}

}  // namespace eplog
