#include "engine/commit/parity_pass.h"

namespace eplog {
namespace {

constexpr std::size_t kCommitStepsAtOnce = 2;

}  // namespace

Task<> ParityPass::run(Epoch& frozen, std::vector<StripeNumber> stripes) {
  while (!stripes.empty() && !basics_.faulted()) {
    std::deque<CommitStep> steps =
        plan_commit(basics_, frozen, std::exchange(stripes, {}), lost_ssds());
    co_await follow(frozen, steps);
    for (const CommitStep& step : steps)
      stripes.insert(stripes.end(), step.stripes.begin(), step.stripes.end());
    std::ranges::sort(stripes);
  }
}

// Stops early if another SSD is lost. The steps that are left then need a new plan.
Task<> ParityPass::follow(Epoch& frozen, std::deque<CommitStep>& steps) {
  const Mask planned_for = lost_ssds();
  std::deque<Task<std::vector<StripeUpdate>>> under_way;  // One for each of the first steps.
  while (true) {
    while (under_way.size() < std::min(steps.size(), kCommitStepsAtOnce) && !basics_.faulted() &&
           (lost_ssds() & ~planned_for) == 0) {
      const CommitStep& step = steps[under_way.size()];
      co_await decode_into_ram(frozen, step.to_decode);
      under_way.push_back(updater_.update(frozen, step.stripes, pace_.priority()));
    }
    if (under_way.empty()) break;
    const std::vector<StripeUpdate> updates = co_await under_way.front();
    under_way.pop_front();
    for (const std::uint32_t index : steps.front().to_drop) frozen.versions[index].data = {};
    steps.pop_front();
    if (basics_.faulted() || updates.empty()) continue;

    const PinnedStripes pinned =
        co_await directory_.pin(updates.front().stripe, updates.back().stripe);
    for (const StripeUpdate& update : updates) {
      directory_.commit(pinned, update);
      checkpoints_.add(update);
    }
    co_await checkpoints_.drain();
    co_await pace_.advance(updates.size());
  }
}

Task<> ParityPass::decode_into_ram(Epoch& frozen, std::span<const std::uint32_t> versions) {
  const MendOptions options{.priority = pace_.priority()};
  const std::vector<Fetch> fetches = co_await fetcher_.fetch(frozen, versions, options);
  for (std::size_t i = 0; i < versions.size(); ++i)
    frozen.versions[versions[i]].data = fetches[i].data();
}

}  // namespace eplog
