#include "members/slow_ssds.h"

#include <fmt/core.h>

namespace eplog {
namespace {

constexpr Time kTimeBetweenTries = std::chrono::milliseconds(250);

}  // namespace

Task<> SlowSsds::run() {
  while (!basics_.faulted()) {
    take_stock();
    if (members_.slow() == 0) {
      co_await basics_.health.wait(members_.slowed());
      continue;
    }
    // A drive may have one sector in its cache, so each try reads another.
    const Geometry& geometry = basics_.geometry;
    const Slot slot(1 + basics_.loop.environment().random() % geometry.slots);
    std::vector<Task<Buffer>> tries;
    for (const MemberIndex ssd : members_in(members_.slow()))
      tries.push_back(members_.read_metadata(ssd, geometry.offset_of(slot), kBlockBytes));
    co_await join(tries);
    if (!basics_.faulted())
      co_await basics_.health.wait_until(basics_.loop.now() + kTimeBetweenTries);
  }
}

void SlowSsds::take_stock() {
  const Time now = basics_.loop.now();
  lasting_ &= members_.slow();
  for (const MemberIndex ssd : members_in(basics_.geometry.ssd_mask() & ~lasting_)) {
    std::optional<Time>& since = slow_since_.at(ssd.value);
    since = (members_.slow() & bit(ssd)) != 0 ? std::optional(since.value_or(now)) : std::nullopt;
    if (now - since.value_or(now) < basics_.options.member_timeout) continue;
    lasting_ |= bit(ssd);
    const std::string& path = members_[ssd].status.path;
    basics_.health.report(
        {EventKind::member_slow, path,
         fmt::format("{} takes {} ms for a read, far more than the other SSDs", path,
                     members_.recent_read_latency(ssd) / std::chrono::milliseconds(1))});
  }
}

}  // namespace eplog
