#include "engine/commit/discarder.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMaxDiscardBytes = 64 << 20;
constexpr std::uint64_t kBacklogBytes = std::uint64_t{4} << 30;
constexpr Time kPauseForHosts = std::chrono::milliseconds(20);

}  // namespace

void Discarder::commit_ended(bool is_good_moment) {
  const Geometry& geometry = context_.geometry;
  const std::uint64_t unused_slots = geometry.slots - context_.directory.map.live_stripes();
  for (const MemberIndex ssd : members_in(context_.members.in_service() & geometry.ssd_mask())) {
    const std::uint64_t backlog_bytes =
        context_.directory.space[ssd].emptied_slots() * geometry.chunk_bytes;
    if (context_.options.discard && (is_good_moment || backlog_bytes >= kBacklogBytes)) {
      wanted_ |= bit(ssd);
    }
    if (unused_slots < held_slots_.at(ssd.value) + geometry.least_spare_slots()) {
      context_.members[ssd].drive->insist();
    }
  }
}

Task<> Discarder::run() {
  std::vector<Task<>> each;
  for (const MemberIndex ssd : members_in(context_.geometry.ssd_mask())) each.push_back(run(ssd));
  co_await join(each);
}

Task<> Discarder::run(MemberIndex ssd) {
  while (!context_.faulted()) {
    if ((wanted_ & bit(ssd)) == 0) {
      co_await context_.changes.wait();
      continue;
    }
    const std::uint64_t requests = context_.hosts.requests();
    const bool did_some = co_await discard_some(ssd);
    if (!did_some) wanted_ &= ~bit(ssd);
    context_.changes.notify();
    if (context_.hosts.requests() != requests) co_await context_.loop.sleep(kPauseForHosts);
  }
}

// The slots are taken while the discard is under way, so that no write can race with it.
Task<bool> Discarder::discard_some(MemberIndex ssd) {
  const Geometry& geometry = context_.geometry;
  Space& space = context_.directory.space;
  if (!context_.members.in_service(ssd) || !context_.members[ssd].discards) co_return false;
  const std::optional<SlotRun> run = space[ssd].take_emptied(
      std::min(kMaxDiscardBytes / geometry.chunk_bytes, space.available(ssd) / 4));
  if (!run) co_return false;
  held_slots_.at(ssd.value) = run->count;
  co_await context_.members.discard(ssd, geometry.offset_of(run->first),
                                    run->count * geometry.chunk_bytes);
  held_slots_.at(ssd.value) = 0;
  space[ssd].return_discarded(*run);
  co_return true;
}

Task<> Discarder::finish() {
  const Time deadline = context_.loop.now() + context_.options.member_timeout;
  while (wanted_ != 0 && !context_.faulted() && context_.loop.now() < deadline) {
    co_await context_.changes.wait_until(deadline);
  }
}

}  // namespace eplog
