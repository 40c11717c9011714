#include "engine/commit/commit_pace.h"

namespace eplog {
namespace {

constexpr Time kLongestRest = std::chrono::milliseconds(20);

}  // namespace

void CommitPace::begin(bool urgent) {
  urgent_ = urgent;
  done_steps_ = 0;
  resumed_ = basics_.loop.now();
  hosts_.start();
  admission_.commit_began();
}

// It may rest while it is further along than the hosts are towards the next commit.
bool CommitPace::may_rest() const {
  const Epoch& active = directory_.active();
  const std::uint64_t write_count = basics_.options.commit.write_count;
  double pressure = admission_.pressure();
  if (write_count > 0) {
    pressure = std::max(pressure,
                        static_cast<double>(active.host_writes) / static_cast<double>(write_count));
  }
  return !urgent_ && membership_.log_is_trusted() && !basics_.faulted() &&
         pressure * static_cast<double>(total_steps_) < static_cast<double>(done_steps_);
}

Priority CommitPace::priority() const {
  const bool hosts_wait = admission_.has_waiters() || !membership_.log_is_trusted();
  return hosts_.busy() && !hosts_wait ? Priority::beside_hosts : Priority::bulk;
}

Task<> CommitPace::advance(std::uint64_t steps) {
  done_steps_ += steps;
  admission_.commit_progressed(static_cast<double>(done_steps_) /
                               static_cast<double>(total_steps_));

  Loop& loop = basics_.loop;
  hosts_.look();
  const bool hosts_are_busy = hosts_.busy();
  const Time until = loop.now() + std::min(loop.now() - resumed_, kLongestRest);
  co_await loop.yield();
  while (hosts_are_busy && loop.now() < until && may_rest()) {
    co_await basics_.health.wait_until(until, directory_.grew(), admission_.starving(),
                                       members_.seats_changed());
  }
  resumed_ = loop.now();
}

}  // namespace eplog
