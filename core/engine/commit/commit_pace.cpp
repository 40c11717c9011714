#include "engine/commit/commit_pace.h"

namespace eplog {
namespace {

constexpr Time kLongestRest = std::chrono::milliseconds(20);

}  // namespace

CommitPace::CommitPace(Context& context, Admission& admission, std::uint64_t steps, bool urgent)
    : context_(context),
      admission_(admission),
      total_steps_(std::max<std::uint64_t>(steps, 1)),
      urgent_(urgent),
      resumed_(context.loop.now()),
      requests_seen_(context.hosts.requests()) {}

// It may rest while it is further along than the hosts are towards the next commit.
bool CommitPace::may_rest() const {
  const Epoch& active = *context_.directory.active;
  const std::uint64_t write_count = context_.options.commit.write_count;
  double pressure = admission_.pressure();
  if (write_count > 0) {
    pressure = std::max(pressure,
                        static_cast<double>(active.host_writes) / static_cast<double>(write_count));
  }
  return !urgent_ && context_.log_is_trusted() && !context_.faulted() &&
         pressure * static_cast<double>(total_steps_) < static_cast<double>(done_steps_);
}

Priority CommitPace::priority() const {
  const bool hosts_wait = admission_.has_waiters() || !context_.log_is_trusted();
  return hosts_wait ? Priority::pressing : Priority::background;
}

Task<> CommitPace::advance(std::uint64_t steps) {
  done_steps_ += steps;
  admission_.commit_progressed(static_cast<double>(done_steps_) /
                               static_cast<double>(total_steps_));

  Loop& loop = context_.loop;
  const bool hosts_are_busy = context_.hosts.requests() != requests_seen_;
  requests_seen_ = context_.hosts.requests();
  const Time until = loop.now() + std::min(loop.now() - resumed_, kLongestRest);
  co_await loop.yield();
  while (hosts_are_busy && loop.now() < until && may_rest()) {
    co_await context_.changes.wait_until(until);
  }
  resumed_ = loop.now();
}

}  // namespace eplog
