#include "array/stored_chunks.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMostSampledVersions = 4096;

// A leaf that is not in RAM belongs to a page that holds data, so the chunk probably did too.
bool held_data_before(const Engine& engine, const Epoch& epoch, const Version& version) {
  const Epoch* frozen = engine.directory.frozen();
  if (frozen != nullptr && frozen != &epoch) {
    const Version* older =
        frozen->find(engine.basics.geometry.chunk_of(version.stripe, version.position));
    if (older != nullptr) return !older->is_unmapped();
  }
  const PagedMap& map = engine.directory.map();
  const Leaf* leaf = map.peek(version.stripe);
  return leaf == nullptr || map.format().entry(*leaf, version.stripe, version.position) != Entry{};
}

std::uint64_t chunks_added_by(const Engine& engine, const Epoch& epoch) {
  const std::uint64_t versions = epoch.versions.size();
  const std::uint64_t samples = std::min(versions, kMostSampledVersions);
  std::uint64_t newest = 0;
  std::uint64_t added = 0;
  for (std::uint64_t i = 0; i < samples; ++i) {
    // Steps of a large prime fall in with no pattern of the writes, and visit no version twice.
    const Version& version = epoch.versions[i * 2'654'435'761 % versions];
    if (!epoch.is_newest(version)) continue;
    ++newest;
    if (!version.is_unmapped() && !held_data_before(engine, epoch, version)) ++added;
  }
  return newest == 0 ? 0 : epoch.written_chunks() * added / newest;
}

}  // namespace

std::uint64_t stored_chunks(const Engine& engine) {
  std::uint64_t chunks = engine.directory.map().totals().data_chunks;
  for (const Epoch* epoch : {&engine.directory.active(), engine.directory.frozen()}) {
    if (epoch != nullptr && engine.loader.has_map()) chunks += chunks_added_by(engine, *epoch);
  }
  return chunks;
}

}  // namespace eplog
