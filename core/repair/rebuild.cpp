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
  for (const MemberIndex index : members_in(rebuilding(members))) {
    if (members[index].seat.joined <= generation) mask |= bit(index);
  }
  return mask;
}

Task<> put_online(Context& context, Mask mask) {
  std::vector<std::string> paths;
  for (const MemberIndex index : members_in(mask)) {
    context.members.set_online(index);
    paths.push_back(context.members[index].status.path);
  }
  const bool recorded = co_await context.membership.wait_until_recorded();
  if (!recorded) co_return;
  for (const std::string& path : paths) {
    context.members.report({EventKind::rebuild_done, path, path + " is rebuilt and online"});
  }
}

}  // namespace

StripeNumber rebuild_cursor(const Context& context) {
  const Mask ssds = rebuilding(context.members) & context.geometry.ssd_mask();
  const bool applies = context.ledger.rebuild_generation >= latest_join(context.members, ssds);
  return applies ? context.ledger.rebuild_cursor : StripeNumber(0);
}

Task<> rebuild(Engine& engine, Sweep& sweep, const bool& stopping) {
  Context& context = engine.context;
  const Members& members = context.members;
  const Geometry& geometry = context.geometry;
  const std::uint64_t generation = latest_join(members, rebuilding(members));
  const auto targets = [&] { return rebuilding_since(members, generation); };

  Result<> result = co_await engine.committer.commit(&CommitCounts::repair);
  if (!result) co_return;
  for (const MemberIndex index : members_in(targets())) context.members[index].missed.close();
  co_await put_online(context, targets() & geometry.log_mask());
  const Mask all = targets();
  if (all == 0 || all != rebuilding(members)) co_return;

  // Those that lack little go first. That leaves the ledger's cursor to the others.
  Mask ssds = 0;
  for (const MemberIndex ssd : members_in(all)) {
    if (members[ssd].missed.only_listed()) ssds |= bit(ssd);
  }
  StripeNumber own_cursor;
  SweepJob job{.cursor = ssds != 0 ? own_cursor : context.ledger.rebuild_cursor};
  if (ssds == 0) {
    ssds = all;
    context.ledger.rebuild_cursor = rebuild_cursor(context);
    context.ledger.rebuild_generation = generation;
  }
  job.rewrite = ssds;
  job.interrupted = [&] {
    return stopping || context.faulted() || targets() != all || rebuilding(members) != all;
  };
  const bool swept = co_await sweep.run(job);
  if (!swept || stopping) co_return;

  // The full checkpoint gives the new members their shards of the map, and flushes them. With the
  // checkpoint before it, it replaces both roots that they may have from an earlier life.
  result = co_await engine.committer.save();
  if (result) result = co_await engine.committer.write_full_checkpoint(stopping);
  if (result) co_await put_online(context, targets() & ssds);
}

}  // namespace eplog
