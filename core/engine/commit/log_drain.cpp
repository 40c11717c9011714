#include "engine/commit/log_drain.h"

#include "engine/read/fetcher.h"

namespace eplog {
namespace {

constexpr std::uint64_t kDrainWindowBytes = 4 << 20;

// Takes the slot that its stripe has reserved on its SSD.
void give_slot(Directory& directory, Version& version) {
  DirtyStripe& dirty = directory.frozen->dirty(version.stripe);
  version.ssd = directory.placement.home(version.stripe, dirty.shift, version.position);
  directory.space.release(dirty.reserved & bit(version.ssd));
  dirty.reserved &= ~static_cast<std::uint32_t>(bit(version.ssd));
  version.entry.slot = directory.space[version.ssd].allocate();
}

Task<> drain_window(Context& context, std::vector<std::uint32_t> window, Priority priority) {
  Epoch& epoch = *context.directory.frozen;
  // In the order of the LUN, neighbours get neighbouring slots, and go out as one large write.
  std::ranges::sort(window, {}, [&](std::uint32_t index) {
    return std::pair(epoch.versions[index].stripe, epoch.versions[index].position);
  });
  std::vector<Fetch> fetches;
  fetches.reserve(window.size());
  for (const std::uint32_t index : window) fetches.push_back({{epoch.versions[index], &epoch}});
  const MendOptions options{.priority = priority};
  co_await fetch(context, fetches, options);
  if (context.faulted()) co_return;

  std::vector<ChunkIo> writes;
  for (Fetch& item : fetches) {
    Version& moved = item.source.version;
    if (!item.data()) continue;
    give_slot(context.directory, moved);
    writes.push_back(place_on_ssd(context.geometry, moved));
    writes.back().data = moved.data;
  }
  std::vector<ChunkIo*> pointers = pointers_to(writes);
  co_await write_chunks(context.members, std::move(pointers), priority);

  // Readers learn of a slot only now that it has been written.
  for (std::size_t i = 0; i < window.size(); ++i) {
    Version& version = epoch.versions[window[i]];
    const Version& fetched = fetches[i].source.version;
    version.entry = fetched.entry;
    version.ssd = fetched.ssd;
  }
}

}  // namespace

std::vector<std::uint32_t> mirrored_versions(const Epoch& epoch) {
  std::vector<std::uint32_t> indexes;
  for (const Group& group : epoch.groups) {
    if (group.kind == Group::Kind::mirror && epoch.is_newest(epoch.versions[group.first])) {
      indexes.push_back(group.first);
    }
  }
  return indexes;
}

Task<> drain_log(Context& context, std::span<const std::uint32_t> versions, CommitPace& pace) {
  const Geometry& geometry = context.geometry;
  while (!versions.empty() && !context.faulted()) {
    const std::size_t count = std::min(versions.size(), kDrainWindowBytes / geometry.chunk_bytes);
    std::vector<std::uint32_t> window(versions.begin(),
                                      versions.begin() + static_cast<long>(count));
    co_await drain_window(context, std::move(window), pace.priority());
    versions = versions.subspan(count);
    co_await pace.advance(count);
  }
}

}  // namespace eplog
