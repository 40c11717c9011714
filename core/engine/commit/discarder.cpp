#include "engine/commit/discarder.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMaxDiscardBytes = 64 << 20;
constexpr std::uint64_t kBacklogBytes = std::uint64_t{4} << 30;
constexpr Time kPauseForHosts = std::chrono::milliseconds(20);

}  // namespace

void Discarder::commit_ended(bool is_good_moment) {
  const std::uint64_t backlog_slots = context_.directory.space[MemberIndex(0)].emptied_slots();
  if (is_good_moment || backlog_slots * context_.geometry.chunk_bytes >= kBacklogBytes) {
    wanted_ = context_.options.discard;
  }
}

Task<> Discarder::run() {
  while (!context_.faulted()) {
    if (!wanted_) {
      co_await context_.changes.wait();
      continue;
    }
    const std::uint64_t requests = context_.hosts.requests();
    std::vector<Task<bool>> discards;
    for (const MemberIndex ssd : members_in(context_.geometry.ssd_mask())) {
      discards.push_back(discard_some(ssd));
    }
    bool any = false;
    for (Task<bool>& discard : discards) {
      const bool did_some = co_await discard;
      any = any || did_some;
    }
    if (!any) wanted_ = false;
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
  co_await context_.members.discard(ssd, geometry.offset_of(run->first),
                                    run->count * geometry.chunk_bytes);
  space[ssd].return_discarded(*run);
  co_return true;
}

Task<> Discarder::finish() {
  const Time deadline = context_.loop.now() + context_.options.member_timeout;
  while (wanted_ && !context_.faulted() && context_.loop.now() < deadline) {
    co_await context_.changes.wait_until(deadline);
  }
}

}  // namespace eplog
