#include "engine/commit/parity_pass.h"

namespace eplog {
namespace {

constexpr std::size_t kCommitStepsAtOnce = 2;
constexpr std::uint64_t kGentleStepsForOne = 4;
constexpr std::uint64_t kLeavesClearedAtOnce = 96;

// Leaves a step of at most so many stripes at the front.
void shorten_first(std::deque<CommitStep>& steps, std::size_t most) {
  CommitStep& whole = steps.front();
  if (whole.stripes.size() <= most) return;
  const auto cut = whole.stripes.begin() + static_cast<std::ptrdiff_t>(most);
  CommitStep part;
  part.to_decode = std::exchange(whole.to_decode, {});
  part.stripes.assign(whole.stripes.begin(), cut);
  whole.stripes.erase(whole.stripes.begin(), cut);
  steps.push_front(std::move(part));
}

}  // namespace

Task<> ParityPass::clear(StripeRun stripes) {
  const PagedMap& map = directory_.map();
  const auto step_from = [&](StripeNumber from) {
    return StripeRun{map.next_maybe_live(from), kLeavesClearedAtOnce * map.format().leaf_stripes()}
        .within(stripes);
  };
  StripeRun step = step_from(stripes.first);
  if (step.count == 0) co_return;
  Task<PinnedStripes> pinning = directory_.pin(step, Use::change);
  while (step.count > 0) {
    const PinnedStripes pinned = co_await pinning;
    if (basics_.faulted()) co_return;
    const StripeRun next = step_from(step.end());
    if (next.count > 0) pinning = directory_.pin(next, Use::change);
    co_await basics_.loop.yield();  // That sends the reads on their way.
    directory_.commit(pinned, std::exchange(step, next));
  }
}

Task<> ParityPass::run(Epoch& frozen, std::vector<StripeNumber> stripes) {
  for (const StripeRun& cleared : frozen.cleared_in_order()) co_await clear(cleared);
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
  std::deque<Task<ParityUpdater::Updates>> under_way;  // One for each of the first steps.
  while (true) {
    const bool is_gentle = pace_.is_gentle();
    if (is_gentle && under_way.empty() && !steps.empty()) {
      shorten_first(steps,
                    divide_up(basics_.limits.commit_step_bytes.value() / kGentleStepsForOne,
                              std::uint64_t{basics_.geometry.chunk_bytes} * basics_.geometry.ssds));
    }
    while (under_way.size() < std::min(steps.size(), is_gentle ? 1 : kCommitStepsAtOnce) &&
           !basics_.faulted() && (lost_ssds() & ~planned_for) == 0) {
      const CommitStep& step = steps[under_way.size()];
      co_await decode_into_ram(frozen, step.to_decode);
      under_way.push_back(updater_.update(frozen, step.stripes, pace_.priority()));
    }
    if (under_way.empty()) break;
    const ParityUpdater::Updates updates = co_await under_way.front();
    under_way.pop_front();
    for (const std::uint32_t index : steps.front().to_drop) frozen.versions[index].data = {};
    steps.pop_front();
    if (basics_.faulted() || updates.stripes.empty()) continue;

    for (const StripeUpdate& update : updates.stripes) directory_.commit(updates.pinned, update);
    co_await pace_.advance(updates.stripes.size());
  }
}

Task<> ParityPass::decode_into_ram(Epoch& frozen, std::span<const std::uint32_t> versions) {
  const MendOptions options{.priority = pace_.priority()};
  const std::vector<Fetch> fetches = co_await fetcher_.fetch(frozen, versions, options);
  for (std::size_t i = 0; i < versions.size(); ++i)
    frozen.versions[versions[i]].data = fetches[i].data();
}

}  // namespace eplog
