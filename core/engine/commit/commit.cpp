#include "engine/commit/commit.h"

#include <deque>

#include "engine/commit/commit_pace.h"
#include "engine/commit/commit_plan.h"
#include "engine/commit/log_drain.h"
#include "engine/commit/parity_update.h"
#include "engine/read/fetcher.h"

namespace eplog {
namespace {

// Stripes are taken in windows of about this size, and the next is read while one is written.
constexpr std::uint64_t kCommitWindowBytes = 2 << 20;
constexpr std::size_t kCommitWindowsAtOnce = 2;
constexpr std::uint64_t kMaxWaitingBytes = 32 << 20;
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

Task<> decode_into_ram(Context& context, std::span<const std::uint32_t> versions,
                       Priority priority) {
  Epoch& epoch = *context.directory.frozen;
  std::vector<Fetch> fetches;
  fetches.reserve(versions.size());
  for (const std::uint32_t index : versions) fetches.push_back({{epoch.versions[index], &epoch}});
  const MendOptions options{.priority = priority};
  co_await fetch(context, fetches, options);
  for (std::size_t i = 0; i < versions.size(); ++i)
    epoch.versions[versions[i]].data = fetches[i].data();
}

// Stops early if another SSD is lost, and returns the stripes that then need a new plan.
Task<std::vector<StripeNumber>> commit_stripes(Context& context, std::vector<StripeNumber> stripes,
                                               CommitPace& pace, ObsoleteSlots& obsolete) {
  const Geometry& geometry = context.geometry;
  Epoch& epoch = *context.directory.frozen;
  const auto lost_ssds = [&] { return geometry.ssd_mask() & ~context.members.online(); };
  const Mask lost = lost_ssds();
  std::deque<CommitStep> steps = plan_commit(
      epoch, std::move(stripes), lost,
      {.step_stripes = divide_up(kCommitWindowBytes / geometry.chunk_bytes, geometry.ssds),
       .waiting_chunks = kMaxWaitingBytes / geometry.chunk_bytes});

  std::deque<Task<std::vector<StripeUpdate>>> under_way;  // One for each of the first steps.
  while (true) {
    while (under_way.size() < std::min(steps.size(), kCommitWindowsAtOnce) && !context.faulted() &&
           (lost_ssds() & ~lost) == 0) {
      const CommitStep& step = steps[under_way.size()];
      co_await decode_into_ram(context, step.to_decode, pace.priority());
      under_way.push_back(update_parity(context, step.stripes, pace.priority()));
    }
    if (under_way.empty()) break;
    const std::vector<StripeUpdate> updates = co_await under_way.front();
    under_way.pop_front();
    for (const std::uint32_t index : steps.front().to_drop) epoch.versions[index].data = {};
    steps.pop_front();
    if (context.faulted()) continue;
    for (const StripeUpdate& update : updates) apply_update(context, update, obsolete);
    co_await context.checkpoints.drain();
    co_await pace.advance(updates.size());
  }

  std::vector<StripeNumber> left;
  for (const CommitStep& step : steps)
    left.insert(left.end(), step.stripes.begin(), step.stripes.end());
  std::ranges::sort(left);
  co_return left;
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
    if (!directory.is_committed(version)) directory.space[version.ssd].free(version.entry.slot);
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

  const std::vector<StripeNumber> stripes = directory.frozen->dirty_in_order();
  const std::vector<std::uint32_t> mirrored = mirrored_versions(*directory.frozen);
  CommitPace pace(context, admission, mirrored.size() + stripes.size(), orders.urgent);
  co_await drain_log(context, mirrored, pace);

  ObsoleteSlots obsolete;
  context.checkpoints.begin(context.log.opening(), stripes.size());
  for (std::vector<StripeNumber> left = stripes; !left.empty() && !context.faulted();) {
    left = co_await commit_stripes(context, std::move(left), pace, obsolete);
  }
  if (context.faulted()) co_return;
  co_await finish_checkpoint(context, log, log_closed);
  if (context.faulted()) co_return;
  context.members.note_commit(stripes);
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
