#include "engine/recovery/recovery.h"

#include <fmt/core.h>

#include "checkpoint/checkpoint_reader.h"

namespace eplog {
namespace {

// Two epochs, buffers and queues, at their limits.
constexpr std::uint64_t kWorkingBytes = 256 << 20;
constexpr const char* kMissedCheckpoint = "it has missed a checkpoint";
constexpr std::uint64_t kClaimsBetweenYields = 16 << 10;

Result<> check_memory(const Context& context, const Root& root) {
  const std::uint64_t limit = context.options.memory_limit_bytes;
  const std::uint64_t available = memory_allowed(context.options, context.loop.environment());
  const std::uint64_t needed = memory_needed(root.map_bytes);
  if (needed <= available) return {};
  return failure(
      ErrorCode::no_memory,
      fmt::format("the array needs {} MiB of RAM, but {} {} MiB; {}", divide_up(needed, 1 << 20),
                  limit != 0 ? "memory_limit is" : "this machine has", available >> 20U,
                  limit != 0 ? "raise it" : "open it where there is more"));
}

void adopt_ledger(Context& context) {
  context.directory.lost.assign(context.ledger.lost);
  for (std::size_t i = 0; i < context.ledger.members.size(); ++i) {
    const MemberHistory& history = context.ledger.members[i];
    Member& member = context.members[MemberIndex(i)];
    if (history.joined != member.seat.joined) continue;
    member.status.lifetime_written_bytes += history.lifetime_written_bytes;
    member.status.errors.read += history.errors.read;
    member.status.errors.write += history.errors.write;
    member.status.errors.checksum += history.errors.checksum;
  }
}

Task<Result<>> load_checkpoint(Context& context, FoundRoot found) {
  const PayloadVisitor visitor{
      .on_update = [&context](const StripeUpdate& update) { context.directory.map.apply(update); },
      .on_ledger = [&context](Ledger ledger) { context.ledger = std::move(ledger); }};
  CheckpointReader reader(context.members, context.salt, found.root);
  while (!reader.done()) {
    const Result<Frame> frame = co_await reader.next();
    if (!frame) co_return failure(frame.error());
    if (!decode_payload(frame->payload, context.geometry, visitor)) {
      co_return failure(ErrorCode::damaged, "a checkpoint passes its checksums but is malformed");
    }
    // A root can be cut short, but not the frames before it: an SSD with neither is an old copy.
    const Mask stale = reader.done() ? frame->damaged & found.without : 0;
    for (const MemberIndex ssd : members_in(stale)) {
      context.members.take_out(ssd, MemberState::stale, kMissedCheckpoint);
    }
    if (frame->damaged != stale) context.checkpoints.request_full();
  }
  adopt_ledger(context);
  co_return Result<>{};
}

Task<Result<>> claim_mapped_slots(Context& context) {
  Directory& directory = context.directory;
  const StripeMap& map = directory.map;
  std::uint64_t count = 0;
  for (StripeNumber stripe = map.next_live({}, map.end()); stripe < map.end() && !context.faulted();
       stripe = map.next_live(stripe + 1, map.end())) {
    const Homes homes = directory.placement.homes(stripe, map.shift(stripe));
    for (unsigned position = 0; position < context.geometry.ssds; ++position) {
      const Entry entry = map.entry(stripe, position);
      if (entry.stored() && !directory.space[homes[position]].claim(entry.slot)) {
        co_return failure(ErrorCode::damaged, "the checkpoint names one slot twice");
      }
    }
    if (++count % kClaimsBetweenYields == 0) co_await context.loop.yield();
  }
  co_return Result<>{};
}

}  // namespace

std::uint64_t memory_needed(std::uint64_t map_bytes) {
  // The allocators take a bit for each slot, where the map takes eight bytes.
  return kWorkingBytes + map_bytes + map_bytes / 48;
}

std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment) {
  return options.memory_limit_bytes != 0 ? options.memory_limit_bytes : environment.memory_bytes();
}

Task<Result<FoundRoot>> find_root(Context& context) {
  Members& members = context.members;
  const std::optional<FoundRoot> found = co_await read_root(members, context.salt);
  if (found) {
    const Root& root = found->root;
    for (const MemberIndex ssd : members_in(members.in_service() & context.geometry.ssd_mask())) {
      const bool was_absent =
          (root.absent & bit(ssd)) != 0 && members[ssd].seat.joined <= root.generation;
      if (was_absent || (found->lagging & bit(ssd)) != 0) {
        members.take_out(ssd, MemberState::stale, kMissedCheckpoint);
      }
    }
  }
  if (const Result<> health = context.health(); !health) co_return failure(health.error());
  if (!found || !(found->certainly_newest || context.how.accept_loss)) {
    co_return failure(ErrorCode::damaged,
                      "the checkpoint's root is damaged on every SSD that is present; reconnect "
                      "any that are missing");
  }
  if (const Result<> fits = check_memory(context, found->root); !fits) {
    co_return failure(fits.error());
  }
  co_return *found;
}

Task<Result<TornVersions>> recover(Context& context, FoundRoot found) {
  const Root& root = found.root;
  context.checkpoints.resume(root);
  context.membership.log_closed = root.log_closed;
  context.committed = Sequence(root.log.next.value - 1);
  context.log.resume(root.log.position, root.log);

  Result<> loaded = co_await load_checkpoint(context, found);
  context.members.set_brittle(true);
  if (loaded) loaded = co_await claim_mapped_slots(context);
  Result<TornVersions> torn;
  if (loaded && !root.log_closed) torn = co_await replay_log(context, root);

  // After a fault every read has failed, and what was made of that means nothing.
  if (context.faulted()) loaded = context.health();
  if (!loaded) co_return failure(loaded.error());
  co_return torn;
}

}  // namespace eplog
