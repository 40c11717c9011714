#include "engine/commit/discarder.h"

namespace eplog {
namespace {

constexpr Time kPauseForHosts = std::chrono::milliseconds(20);

}  // namespace

void Discarder::commit_ended(bool is_good_moment) {
  const Geometry& geometry = basics_.geometry;
  const Mask before = wanted_;
  for (const MemberIndex ssd : members_in(members_.in_service() & geometry.ssd_mask())) {
    const std::uint64_t backlog_bytes = space_[ssd].emptied_slots() * geometry.chunk_bytes;
    if (basics_.options.discard &&
        (is_good_moment || basics_.limits.discard_backlog_bytes.reached_by(backlog_bytes))) {
      wanted_ |= bit(ssd);
    }
  }
  if (wanted_ != before) wanted_changed_.notify();
}

Task<> Discarder::run() {
  const std::vector<MemberIndex> ssds = members_in(basics_.geometry.ssd_mask());
  std::vector<Task<>> each;
  each.reserve(ssds.size());
  for (const MemberIndex ssd : ssds) each.push_back(run(ssd));
  while (!basics_.faulted()) co_await basics_.health.wait();
  // A stop does wait for them, and so they are timed from here on.
  for (const MemberIndex ssd : ssds) {
    if (members_.in_service(ssd)) members_[ssd].drive->insist();
  }
  co_await join(each);
}

Task<> Discarder::run(MemberIndex ssd) {
  while (!basics_.faulted()) {
    if ((wanted_ & bit(ssd)) == 0) {
      co_await basics_.health.wait(wanted_changed_);
      continue;
    }
    const std::uint64_t requests = hosts_.requests();
    const bool did_some = co_await discard_some(ssd);
    if (!did_some) {
      wanted_ &= ~bit(ssd);
      if (wanted_ == 0) wanted_changed_.notify();
    } else if (hosts_.requests() != requests) {
      co_await basics_.loop.sleep(kPauseForHosts);
    }
  }
}

Task<bool> Discarder::discard_some(MemberIndex ssd) {
  const Geometry& geometry = basics_.geometry;
  if (!members_.in_service(ssd) || !members_[ssd].discards) co_return false;
  const std::optional<SlotRun> run = space_.lend_emptied(
      ssd,
      basics_.limits.discard_bytes.allow(
          std::min(space_.available(ssd) / 4, geometry.dispensable_slots()), geometry.chunk_bytes));
  if (!run) co_return false;
  co_await members_.discard(ssd, geometry.offset_of(run->first), run->count * geometry.chunk_bytes);
  space_.take_back(ssd);
  co_return true;
}

Task<> Discarder::finish() const {
  const Time deadline = basics_.loop.now() + basics_.options.member_timeout;
  while (wanted_ != 0 && !basics_.faulted() && basics_.loop.now() < deadline) {
    co_await basics_.health.wait_until(deadline, wanted_changed_);
  }
}

}  // namespace eplog
