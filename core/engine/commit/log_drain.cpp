#include "engine/commit/log_drain.h"

namespace eplog {

std::vector<std::uint32_t> mirrored_versions(const Epoch& epoch) {
  std::vector<std::uint32_t> indexes;
  for (const Group& group : epoch.groups) {
    if (group.kind == Group::Kind::mirror && epoch.is_newest(epoch.versions[group.first])) {
      indexes.push_back(group.first);
    }
  }
  return indexes;
}

Task<> LogDrain::drain(Epoch& frozen, std::span<const std::uint32_t> versions) {
  while (!versions.empty() && !basics_.faulted()) {
    const auto some = versions.first(
        basics_.limits.drain_step_bytes.allow(versions.size(), basics_.geometry.chunk_bytes));
    std::vector<std::uint32_t> step(some.begin(), some.end());
    co_await move_to_ssds(frozen, std::move(step));
    versions = versions.subspan(some.size());
    co_await pace_.advance(some.size());
  }
}

Task<> LogDrain::move_to_ssds(Epoch& frozen, std::vector<std::uint32_t> versions) {
  // In the order of the LUN, neighbours get neighbouring slots, and go out as one large write.
  std::ranges::sort(versions, {}, [&](std::uint32_t index) {
    return std::pair(frozen.versions[index].stripe, frozen.versions[index].position);
  });
  const MendOptions options{.priority = pace_.priority()};
  std::vector<Fetch> fetches = co_await fetcher_.fetch(frozen, versions, options);
  if (basics_.faulted()) co_return;

  std::vector<ChunkIo> writes;
  for (Fetch& item : fetches) {
    if (!item.data()) continue;
    Version& moved = item.source.version;
    DirtyStripe& dirty = frozen.dirty(moved.stripe);
    moved.ssd = basics_.placement.home(moved.stripe, dirty.shift, moved.position);
    moved.entry.slot = space_.take(moved.ssd, dirty.end_reservation(moved.ssd));
    writes.push_back(place_on_ssd(basics_.geometry, moved));
    writes.back().data = moved.data;
  }
  std::vector<ChunkIo*> pointers = pointers_to(writes);
  co_await write_chunks(members_, std::move(pointers), options.priority);

  // Readers learn of a slot only now that it has been written.
  for (std::size_t i = 0; i < versions.size(); ++i) {
    Version& version = frozen.versions[versions[i]];
    version.entry = fetches[i].source.version.entry;
    version.ssd = fetches[i].source.version.ssd;
  }
}

}  // namespace eplog
