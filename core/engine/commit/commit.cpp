#include "engine/commit/commit.h"

#include <deque>

#include "engine/commit/commit_pace.h"
#include "engine/commit/log_drain.h"
#include "engine/commit/parity_update.h"

namespace eplog {
namespace {

// Stripes are taken in windows of about this size, and the next is read while one is written.
constexpr std::uint64_t kCommitWindowBytes = 2 << 20;
constexpr std::size_t kCommitWindowsAtOnce = 2;
constexpr std::size_t kFreesBetweenYields = 8192;

struct SlotOnSsd {
  Slot slot;
  MemberIndex ssd;
};

using ObsoleteSlots = std::deque<SlotOnSsd>;

void apply_update(Context& context, const StripeUpdate& update, ObsoleteSlots& obsolete) {
  Directory& directory = context.directory;
  const Homes old_homes =
      directory.placement.homes(update.stripe, directory.map.shift(update.stripe));
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    const unsigned position = std::countr_zero(left);
    const Entry old = directory.map.entry(update.stripe, position);
    if (old.stored()) obsolete.push_back({old.slot, old_homes[position]});
  }
  directory.map.apply(update);
  context.checkpoints.add(update);
}

Task<> commit_stripes(Context& context, CommitPace& pace, ObsoleteSlots& obsolete) {
  const Geometry& geometry = context.geometry;
  const std::vector<StripeNumber> stripes = context.directory.frozen->dirty_in_order();
  const std::size_t window_stripes =
      divide_up(kCommitWindowBytes / geometry.chunk_bytes, geometry.ssds);

  std::span<const StripeNumber> left = stripes;
  std::deque<Task<std::vector<StripeUpdate>>> windows;
  while (true) {
    while (!left.empty() && windows.size() < kCommitWindowsAtOnce && !context.faulted()) {
      const std::size_t count = std::min(left.size(), window_stripes);
      windows.push_back(update_parity(context, left.first(count), pace.priority()));
      left = left.subspan(count);
    }
    if (windows.empty()) break;
    const std::vector<StripeUpdate> updates = co_await windows.front();
    windows.pop_front();
    if (context.faulted()) continue;
    for (const StripeUpdate& update : updates) apply_update(context, update, obsolete);
    co_await context.checkpoints.drain();
    co_await pace.advance(updates.size());
  }
}

// A version is obsolete unless the map has taken it over.
Task<> free_obsolete(Context& context, const Epoch& epoch, const ObsoleteSlots& old_slots) {
  Directory& directory = context.directory;
  std::size_t count = 0;
  for (const SlotOnSsd& old : old_slots) {
    directory.space[old.ssd].free(old.slot);
    if (++count % kFreesBetweenYields == 0) co_await context.loop.yield();
  }
  for (const Version& version : epoch.versions) {
    if (!version.entry.stored()) continue;
    const Version kept = directory.locate_committed(version.stripe, version.position).version;
    if (kept.entry.slot != version.entry.slot || kept.ssd != version.ssd) {
      directory.space[version.ssd].free(version.entry.slot);
    }
    if (++count % kFreesBetweenYields == 0) co_await context.loop.yield();
  }
}

Task<> finish_checkpoint(Context& context, LogCursor log, bool log_closed) {
  Ledger& ledger = context.ledger;
  ledger.wear.ssd_bytes += context.members.take_ssd_written_bytes();
  ledger.wear.conventional_bytes += std::exchange(context.hosts.conventional_bytes, 0);
  ledger.members.clear();
  for (unsigned i = 0; i < context.geometry.members(); ++i) {
    const Member& member = context.members[MemberIndex(i)];
    ledger.members.push_back(
        {member.seat.joined, member.status.lifetime_written_bytes, member.status.errors});
  }
  ledger.lost = context.directory.lost.runs();
  return context.checkpoints.finish(ledger, log, log_closed);
}

}  // namespace

Task<> run_commit(Context& context, Batcher& batcher, Admission& admission, CommitOrders orders) {
  Directory& directory = context.directory;
  const LogCursor log = context.log.head();
  const Sequence last(log.next.value - 1);
  const bool log_closed = orders.close_log || !context.membership.log_may_be_open();
  if (!log_closed) context.membership.log_closed = false;
  context.log_damaged = false;
  directory.freeze(!log_closed);
  admission.commit_began();
  co_await batcher.wait_until_written(last);

  const std::uint64_t stripes = directory.frozen->dirty_stripes();
  const std::vector<std::uint32_t> only_in_log = versions_only_in_log(context);
  CommitPace pace(context, admission, only_in_log.size() + stripes, orders.urgent);
  co_await drain_log(context, only_in_log, pace);

  ObsoleteSlots obsolete;
  context.checkpoints.begin(context.log.opening(), stripes);
  co_await commit_stripes(context, pace, obsolete);
  if (context.faulted()) co_return;
  co_await finish_checkpoint(context, log, log_closed);
  if (context.faulted()) co_return;
  context.committed = last;
  context.membership.log_closed = log_closed;
  context.changes.notify();

  const std::unique_ptr<Epoch> retired = co_await directory.retire_frozen();
  context.log.release_before(log.position);
  context.copies.release_through(last);
  co_await free_obsolete(context, *retired, obsolete);
  admission.commit_ended();
}

Task<> save_ledger(Context& context) {
  const Root& root = context.checkpoints.durable();
  context.checkpoints.begin(root.opening, 0);
  return finish_checkpoint(context, root.log, root.log_closed);
}

}  // namespace eplog
