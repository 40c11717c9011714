#include "dedup/matcher.h"

#if defined(__x86_64__)
#include <xxh_x86dispatch.h>  // The same hashes, with the widest vectors that the CPU has.
#else
#include <xxhash.h>
#endif

#include <algorithm>
#include <bit>
#include <cstring>

namespace eplog::dedup {
namespace {

bool same_bytes(Bytes chunk, const std::byte* other) {
  return std::memcmp(chunk.data(), other, chunk.size()) == 0;
}

// The candidates are consecutive places. One that cannot be read is no match.
Task<> compare_run(Volume& volume, std::span<Incoming*> run) {
  const std::uint64_t chunk_bytes = volume.layout.chunk_bytes;
  const std::uint64_t length = run.size() * chunk_bytes;
  const Semaphore::Units room = co_await volume.comparison_bytes.take(length);
  const Buffer stored = volume.blocks.loop().buffers().allocate(length);
  const Outcome outcome =
      co_await volume.fetch(volume.layout.offset_of(run[0]->candidate), stored.bytes());
  for (std::size_t i = 0; outcome == Outcome::done && i < run.size(); ++i) {
    run[i]->equal = same_bytes(run[i]->contents, stored.data() + i * chunk_bytes);
    if (!run[i]->equal) ++volume.status.false_matches;
  }
}

}  // namespace

void take_fingerprints(Volume& volume, std::span<Incoming> slice) {
  std::vector<const Incoming*> seen(std::bit_ceil(2 * slice.size()));  // By linear probing.
  for (Incoming& chunk : slice) {
    if (chunk.contents.empty()) continue;
    chunk.fingerprint =
        XXH3_64bits(chunk.contents.data(), chunk.contents.size()) & volume.fingerprint_mask;
    std::size_t slot = chunk.fingerprint % seen.size();
    while (seen[slot] != nullptr && seen[slot]->fingerprint != chunk.fingerprint) {
      slot = (slot + 1) % seen.size();
    }
    if (seen[slot] != nullptr && same_bytes(chunk.contents, seen[slot]->contents.data())) {
      chunk.twin = seen[slot];
    } else {
      seen[slot] = &chunk;
    }
  }
}

Task<> find_matches(Volume& volume, std::span<Incoming> slice) {
  const Places& places = volume.places;
  std::vector<Incoming*> unsure;
  for (Incoming& chunk : slice) {
    if (!chunk.has_own_contents() || chunk.matched(places)) continue;
    const Place hint = volume.index.find(chunk.fingerprint);
    if (hint == Place::none || !places.in_use(hint)) continue;
    if (hint == chunk.candidate && places.version(hint) == chunk.candidate_version) continue;
    chunk.candidate = hint;
    chunk.candidate_version = places.version(hint);
    chunk.equal = false;
    unsure.push_back(&chunk);
  }

  const std::uint64_t longest_run = kMaxChunkBytes / volume.layout.chunk_bytes;  // Is pooled.
  std::vector<Task<>> comparisons;
  for (std::span<Incoming*> left = unsure; !left.empty();) {
    std::size_t length = 1;
    while (length < std::min(left.size(), longest_run) &&
           follows(left[length]->candidate, left[length - 1]->candidate)) {
      ++length;
    }
    comparisons.push_back(compare_run(volume, left.first(length)));
    left = left.subspan(length);
  }
  for (Task<>& comparison : comparisons) co_await comparison;
}

}  // namespace eplog::dedup
