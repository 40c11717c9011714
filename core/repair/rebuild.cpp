#include "repair/rebuild.h"

namespace eplog {
namespace {

std::uint64_t latest_join(const Members& members, Mask among) {
  std::uint64_t latest = 0;
  for (const MemberIndex index : members_in(among)) {
    latest = std::max(latest, members[index].seat.joined);
  }
  return latest;
}

// Those that are being rebuilt and had joined by `generation`.
Mask rebuilding_since(const Members& members, std::uint64_t generation) {
  Mask mask = 0;
  for (const MemberIndex index : members_in(members.rebuilding())) {
    if (members[index].seat.joined <= generation) mask |= bit(index);
  }
  return mask;
}

}  // namespace

StripeNumber Rebuilder::cursor() const {
  const Mask ssds = members_.rebuilding() & basics_.geometry.ssd_mask();
  const bool applies = progress_.rebuild_generation >= latest_join(members_, ssds);
  return applies ? progress_.rebuild_cursor : StripeNumber(0);
}

Task<> Rebuilder::rebuild() {
  const std::uint64_t generation = latest_join(members_, members_.rebuilding());
  const auto targets = [&] { return rebuilding_since(members_, generation); };

  Result<> result = co_await committer_.commit(&CommitCounts::repair);
  if (!result) co_return;
  for (const MemberIndex index : members_in(targets()))
    members_.missed(index).close(basics_.limits.missed_stripes);
  co_await put_online(targets() & basics_.geometry.log_mask());
  const Mask all = targets();
  if (all == 0 || all != members_.rebuilding()) co_return;

  // Those that lack little go first. That leaves the ledger's cursor to the others.
  Mask ssds = 0;
  for (const MemberIndex ssd : members_in(all)) {
    if (members_[ssd].missed.only_listed()) ssds |= bit(ssd);
  }
  StripeNumber own_cursor;
  SweepJob job{.cursor = ssds != 0 ? own_cursor : progress_.rebuild_cursor};
  if (ssds == 0) {
    ssds = all;
    progress_.rebuild_cursor = cursor();
    progress_.rebuild_generation = generation;
  }
  job.rewrite = ssds;
  job.interrupted = [&] {
    return stopping_.is_set() || basics_.faulted() || targets() != all ||
           members_.rebuilding() != all;
  };
  const bool swept = co_await sweep_.run(job);
  if (!swept || stopping_.is_set()) co_return;

  // The full checkpoint gives the new members their shards of the map, and flushes them. With the
  // checkpoint before it, it replaces both roots that they may have from an earlier life.
  result = co_await committer_.save();
  if (result) result = co_await committer_.write_full_checkpoint(stopping_);
  if (result) co_await put_online(targets() & ssds);
}

Task<> Rebuilder::put_online(Mask mask) {
  std::vector<std::string> paths;
  for (const MemberIndex index : members_in(mask)) {
    members_.set_online(index);
    paths.push_back(members_[index].status.path);
  }
  const bool recorded = co_await membership_.wait_until_recorded();
  if (!recorded) co_return;
  for (const std::string& path : paths) {
    basics_.health.report({EventKind::rebuild_done, path, path + " is rebuilt and online"});
  }
}

}  // namespace eplog
