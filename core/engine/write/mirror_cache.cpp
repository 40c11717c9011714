#include "engine/write/mirror_cache.h"

#include "engine/read/code_word.h"

namespace eplog {

bool MirrorCache::is_overfull(std::uint64_t chunks) const {
  const std::uint64_t bytes = chunks * basics_.geometry.chunk_bytes;
  return basics_.limits.mirror_cache_bytes.exceeded_by(bytes) || bytes > memory_.mirror_bytes() ||
         bytes > basics_.geometry.log_bytes / 8;
}

Task<> MirrorCache::make_room(Epoch& epoch, std::uint64_t chunks) {
  const Epoch* frozen = directory_.frozen();
  const std::uint64_t others = chunks + (frozen != nullptr ? frozen->cached_chunks() : 0);
  std::vector<std::uint32_t> leaving;
  while (epoch.cached_chunks() > 0 && is_overfull(epoch.cached_chunks() + others)) {
    const std::uint32_t index = epoch.evict();
    if (basics_.geometry.scheme == Scheme::mirror) {
      epoch.versions[index].data = {};
    } else {
      leaving.push_back(index);
    }
  }
  return leaving.empty() ? Task<>() : move_to_ssds(epoch, std::move(leaving), Priority::host);
}

Task<> MirrorCache::move_to_ssds(Epoch& epoch, std::vector<std::uint32_t> versions,
                                 Priority priority) {
  // In the order of the LUN, neighbours get neighbouring slots where there are any.
  std::ranges::sort(versions, {}, [&](std::uint32_t index) {
    return std::pair(epoch.versions[index].stripe, epoch.versions[index].position);
  });
  std::vector<ChunkIo> writes;
  writes.reserve(versions.size());
  for (const std::uint32_t index : versions) {
    Version& version = epoch.versions[index];
    check(version.entry.slot == kMirroredSlot && version.data && epoch.is_newest(version),
          "a chunk moves once, and readers get it from RAM meanwhile");
    epoch.uncache(version);
    DirtyStripe& dirty = epoch.dirty(version.stripe);
    version.ssd = basics_.placement.home(version.stripe, dirty.shift, version.position);
    version.entry.slot = space_.take(version.ssd, Fill::single, dirty.end_reservation(version.ssd));
    writes.push_back(place_on_ssd(basics_.geometry, version));
    writes.back().data = version.data;
  }
  ChunkIos pointers = pointers_to(writes);
  co_await write_chunks(members_, std::move(pointers), priority);

  for (std::size_t i = 0; i < versions.size(); ++i) {
    Version& version = epoch.versions[versions[i]];
    if (writes[i].good() && members_.log_protects()) {
      version.data = {};
    } else {
      epoch.hold(version);
    }
  }
}

}  // namespace eplog
