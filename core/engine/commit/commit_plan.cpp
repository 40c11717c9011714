#include "engine/commit/commit_plan.h"

#include <algorithm>

namespace eplog {
namespace {

// For each stripe, its current versions that only the log can restore, in the order of the log.
using Needs = tsl::robin_map<StripeNumber, std::vector<std::uint32_t>, NumberHash>;

std::vector<std::uint32_t> only_in_log(const Epoch& epoch, std::span<const StripeNumber> stripes,
                                       Mask lost_ssds) {
  std::vector<std::uint32_t> indexes;
  for (std::uint32_t index = 0; lost_ssds != 0 && index < epoch.versions.size(); ++index) {
    const Version& version = epoch.versions[index];
    if ((lost_ssds & bit(version.ssd)) != 0 && !version.data &&
        version.group != Version::kNoGroup &&
        epoch.groups[version.group].kind != Group::Kind::full_stripe && epoch.is_newest(version) &&
        std::ranges::binary_search(stripes, version.stripe)) {
      indexes.push_back(index);
    }
  }
  return indexes;
}

std::size_t step_stripes(const Basics& basics, std::size_t wanted) {
  const Geometry& geometry = basics.geometry;
  return basics.limits.commit_step_bytes.allow(wanted,
                                               std::uint64_t{geometry.chunk_bytes} * geometry.ssds);
}

// Returns the versions that are left for the next pass.
std::vector<std::uint32_t> plan_pass(const Basics& basics, const Epoch& epoch,
                                     std::span<const std::uint32_t> versions, const Needs& needs,
                                     std::deque<CommitStep>& steps) {
  std::vector<std::uint32_t> left;
  tsl::robin_set<StripeNumber, NumberHash> put_off;
  std::size_t waiting = 0;
  steps.emplace_back();
  for (const std::uint32_t index : versions) {
    const StripeNumber stripe = epoch.versions[index].stripe;
    const std::vector<std::uint32_t>& all = needs.at(stripe);
    const std::uint64_t bytes = (waiting + all.size() - 1) * basics.geometry.chunk_bytes;
    if (index == all.front() && all.size() > 1 && waiting > 0 &&
        basics.limits.commit_waiting_bytes.exceeded_by(bytes)) {
      put_off.insert(stripe);
    }
    if (put_off.contains(stripe)) {
      left.push_back(index);
      continue;
    }
    if (steps.back().to_decode.size() == step_stripes(basics, versions.size()))
      steps.emplace_back();
    CommitStep& step = steps.back();
    step.to_decode.push_back(index);
    if (index == all.front()) waiting += all.size() - 1;
    if (index != all.back()) continue;
    waiting -= all.size() - 1;
    step.stripes.insert(std::ranges::upper_bound(step.stripes, stripe), stripe);
    step.to_drop.insert(step.to_drop.end(), all.begin(), all.end());
  }
  return left;
}

}  // namespace

std::deque<CommitStep> plan_commit(const Basics& basics, const Epoch& epoch,
                                   std::vector<StripeNumber> stripes, Mask lost_ssds) {
  std::vector<std::uint32_t> versions = only_in_log(epoch, stripes, lost_ssds);
  Needs needs;
  for (const std::uint32_t index : versions) needs[epoch.versions[index].stripe].push_back(index);

  std::deque<CommitStep> steps;
  while (!versions.empty()) versions = plan_pass(basics, epoch, versions, needs, steps);

  std::erase_if(stripes, [&](StripeNumber stripe) { return needs.contains(stripe); });
  for (std::span<const StripeNumber> left = stripes; !left.empty();) {
    const auto some = left.first(step_stripes(basics, left.size()));
    steps.push_back({.stripes = {some.begin(), some.end()}});
    left = left.subspan(some.size());
  }
  return steps;
}

}  // namespace eplog
