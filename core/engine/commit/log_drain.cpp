#include "engine/commit/log_drain.h"

namespace eplog {

std::vector<std::uint32_t> mirrored_versions(const Epoch& epoch) {
  std::vector<std::uint32_t> indexes;
  for (const Group& group : epoch.groups) {
    const Version& version = epoch.versions[group.first];
    if (version.entry.slot == kMirroredSlot && epoch.is_newest(version))
      indexes.push_back(group.first);
  }
  return indexes;
}

Task<> LogDrain::drain(Epoch& frozen, std::span<const std::uint32_t> versions) {
  while (!versions.empty() && !basics_.faulted()) {
    const auto some = versions.first(
        basics_.limits.drain_step_bytes.allow(versions.size(), basics_.geometry.chunk_bytes));
    co_await move_to_ssds(frozen, some);
    versions = versions.subspan(some.size());
    co_await pace_.advance(some.size());
  }
}

Task<> LogDrain::move_to_ssds(Epoch& frozen, std::span<const std::uint32_t> versions) {
  const MendOptions options{.priority = pace_.priority()};
  const std::vector<Fetch> fetches = co_await fetcher_.fetch(frozen, versions, options);
  if (basics_.faulted()) co_return;

  std::vector<std::uint32_t> found;
  std::vector<std::uint32_t> from_log;
  for (std::size_t i = 0; i < versions.size(); ++i) {
    if (!fetches[i].data()) continue;
    found.push_back(versions[i]);
    if (!std::exchange(frozen.versions[versions[i]].data, fetches[i].data()))
      from_log.push_back(versions[i]);
  }
  co_await mirrored_.move_to_ssds(frozen, std::move(found), options.priority);
  // RAM has no room for all that a lost SSD should have taken.
  for (const std::uint32_t index : from_log) frozen.let_go(frozen.versions[index]);
}

}  // namespace eplog
