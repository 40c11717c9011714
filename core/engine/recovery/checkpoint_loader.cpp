#include "engine/recovery/checkpoint_loader.h"

#include <fmt/core.h>

#include "checkpoint/checkpoint_reader.h"

namespace eplog {
namespace {

// Two epochs, buffers and queues, at their limits.
constexpr std::uint64_t kWorkingBytes = 256 << 20;
constexpr const char* kMissedCheckpoint = "it has missed a checkpoint";
constexpr std::uint64_t kClaimsBetweenYields = 16 << 10;

}  // namespace

std::uint64_t memory_needed(std::uint64_t map_bytes) {
  // The allocators take a bit for each slot, where the map takes eight bytes.
  return kWorkingBytes + map_bytes + map_bytes / 48;
}

std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment) {
  return options.memory_limit_bytes != 0 ? options.memory_limit_bytes : environment.memory_bytes();
}

Task<Result<FoundRoot>> CheckpointLoader::find_root() {
  const std::optional<FoundRoot> found = co_await read_root(members_);
  if (found) {
    const Root& root = found->root;
    for (const MemberIndex ssd : members_in(members_.in_service() & basics_.geometry.ssd_mask())) {
      const bool was_absent =
          (root.absent & bit(ssd)) != 0 && members_[ssd].seat.joined <= root.generation;
      if (was_absent && (root.returning & bit(ssd)) != 0) {
        members_.pause(ssd);
        members_.missed(ssd) = {};
      } else if (was_absent || (found->lagging & bit(ssd)) != 0) {
        members_.take_out(ssd, MemberState::stale, kMissedCheckpoint);
      }
    }
  }
  if (const Result<> health = basics_.health.result(); !health) co_return failure(health.error());
  if (!found || !(found->certainly_newest || basics_.how.accept_loss)) {
    co_return failure(ErrorCode::damaged,
                      "the checkpoint's root is damaged on every SSD that is present; reconnect "
                      "any that are missing");
  }
  if (const Result<> fits = check_memory(found->root); !fits) {
    co_return failure(fits.error());
  }
  co_return *found;
}

Result<> CheckpointLoader::check_memory(const Root& root) const {
  const std::uint64_t limit = basics_.options.memory_limit_bytes;
  const std::uint64_t available = memory_allowed(basics_.options, basics_.loop.environment());
  const std::uint64_t needed = memory_needed(root.map_bytes);
  if (needed <= available) return {};
  return failure(
      ErrorCode::no_memory,
      fmt::format("the array needs {} MiB of RAM, but {} {} MiB; {}", divide_up(needed, 1 << 20),
                  limit != 0 ? "memory_limit is" : "this machine has", available >> 20U,
                  limit != 0 ? "raise it" : "open it where there is more"));
}

Task<Result<LoadedCheckpoint>> CheckpointLoader::load_map(FoundRoot found) {
  LoadedCheckpoint loaded;
  const PayloadVisitor visitor{
      .on_update = [this](const StripeUpdate& update) { directory_.load(update); },
      .on_ledger = [&loaded](Ledger ledger) { loaded.ledger = std::move(ledger); }};
  CheckpointReader reader(members_, found.root);
  while (!reader.done()) {
    const Result<Frame> frame = co_await reader.next();
    if (!frame) co_return failure(frame.error());
    if (!decode_payload(frame->payload, basics_.geometry, visitor)) {
      co_return failure(ErrorCode::damaged, "a checkpoint passes its checksums but is malformed");
    }
    // A root can be cut short, but not the frames before it: an SSD with neither is an old copy.
    const Mask stale = reader.done() ? frame->damaged & found.without : 0;
    for (const MemberIndex ssd : members_in(stale)) {
      members_.take_out(ssd, MemberState::stale, kMissedCheckpoint);
    }
    if (frame->damaged != stale) loaded.damaged = true;
  }
  co_return loaded;
}

Task<Result<>> CheckpointLoader::claim_mapped_slots() {
  const MapSummary& map = directory_.map();
  std::uint64_t count = 0;
  for (StripeNumber stripe = map.next_live({}, map.end()); stripe < map.end() && !basics_.faulted();
       stripe = map.next_live(stripe + 1, map.end())) {
    const PinnedStripes pinned = co_await directory_.pin(stripe, stripe);
    const StripeUpdate committed = pinned.committed(stripe);
    const Homes homes = basics_.placement.homes(stripe, committed.shift);
    for (unsigned position = 0; position < basics_.geometry.ssds; ++position) {
      const Entry entry = committed.entries[position];
      if (entry.stored() && !space_.claim(homes[position], entry.slot)) {
        co_return failure(ErrorCode::damaged, "the checkpoint names one slot twice");
      }
    }
    if (++count % kClaimsBetweenYields == 0) co_await basics_.loop.yield();
  }
  co_return Result<>{};
}

}  // namespace eplog
