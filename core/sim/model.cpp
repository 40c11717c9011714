#include "sim/model.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::sim {

std::vector<Value> Model::latest(std::uint64_t first, std::uint64_t count) const {
  std::vector<Value> values;
  values.reserve(count);
  for (std::uint64_t sector = first; sector < first + count; ++sector) {
    const std::uint32_t newest = newest_[sector];
    values.push_back(newest == kNoVersion ? settled_[sector] : versions_[newest].value);
  }
  return values;
}

Model::ChangeId Model::submit(std::uint64_t first, std::span<const Value> values, Survives survives,
                              bool atomic) {
  const ChangeId change = changes_.size();
  changes_.push_back({first, values.size(), survives, atomic, tick()});
  for (std::uint64_t sector = first; const Value value : values) {
    versions_.push_back({value, static_cast<std::uint32_t>(change), newest_[sector]});
    newest_[sector++] = static_cast<std::uint32_t>(versions_.size() - 1);
  }
  return change;
}

void Model::acknowledge(ChangeId change) {
  changes_[change].answered = changes_[change].acknowledged = changes_[change].promised = tick();
}

void Model::flushed(Tick began, Survives survives) {
  const Tick now = tick();
  for (Change& change : changes_) {
    if (change.acknowledged >= began || change.survives >= survives) continue;
    change.survives = survives;
    change.promised = now;
  }
}

void Model::log_caught_up(Tick moment) {
  for (Change& change : changes_) {
    if (change.survives == Survives::power_cut && change.promised < moment)
      change.survives = Survives::crash_and_loss;
  }
}

void Model::crash(Survives event) {
  for (Change& change : changes_) {
    if (change.survives < event) change.acknowledged = kNever;
  }
}

template <typename Visit>
bool Model::any_allowed(std::uint64_t sector, Tick began, Visit visit) const {
  for (std::uint32_t at = newest_[sector]; at != kNoVersion; at = versions_[at].older) {
    const Version& version = versions_[at];
    if (visit(version.value, ChangeId{version.change} + 1)) return true;
    if (changes_[version.change].acknowledged < began) return false;
  }
  return visit(settled_[sector], ChangeId{0});
}

Result<> Model::judge_read(std::uint64_t first, std::span<const Value> seen, Tick began) const {
  for (std::uint64_t sector = first; const Value value : seen) {
    if (!any_allowed(sector, began, [&](Value allowed, ChangeId) { return allowed == value; })) {
      return failure(ErrorCode::damaged, fmt::format("sector {} holds {:016x}. Newest first:{}",
                                                     sector, value, history(sector)));
    }
    ++sector;
  }
  for (ChangeId change = 0; change < changes_.size(); ++change) {
    if (changes_[change].atomic && torn(change, first, seen, began)) {
      return failure(ErrorCode::damaged,
                     fmt::format("only a part of the atomic write to sectors {}+{} shows",
                                 changes_[change].first, changes_[change].count));
    }
  }
  return {};
}

// Torn means that one sector can only be the change's own, and another can only be older.
bool Model::torn(ChangeId change, std::uint64_t first, std::span<const Value> seen,
                 Tick began) const {
  const Change& range = changes_[change];
  const std::uint64_t end = std::min(range.first + range.count, first + seen.size());
  bool kept = false;
  bool lost = false;
  for (std::uint64_t sector = std::max(range.first, first); sector < end; ++sector) {
    kept |= !any_allowed(sector, began, [&](Value value, ChangeId age) {
      return value == seen[sector - first] && age != change + 1;
    });
    lost |= !any_allowed(sector, began, [&](Value value, ChangeId age) {
      return value == seen[sector - first] && age >= change + 1;
    });
  }
  return kept && lost;
}

// Of the changes that must have taken effect, as no older one explains some sector.
Model::Tick Model::latest_submission_in(std::span<const Value> seen) const {
  Tick latest = 0;
  for (std::uint64_t sector = 0; sector < seen.size(); ++sector) {
    ChangeId oldest = 0;
    any_allowed(sector, kNever, [&](Value value, ChangeId age) {
      if (value == seen[sector]) oldest = age;
      return false;
    });
    if (oldest > 0) latest = std::max(latest, changes_[oldest - 1].submitted);
  }
  return latest;
}

Result<> Model::settle(std::span<const Value> seen) {
  const Tick moment = latest_submission_in(seen);
  for (Change& change : changes_) {
    if (change.answered < moment) change.acknowledged = change.answered;
  }
  if (Result<> judged = judge_read(0, seen, tick()); !judged) return judged;
  settled_.assign(seen.begin(), seen.end());
  std::ranges::fill(newest_, kNoVersion);
  versions_.clear();
  changes_.clear();
  return {};
}

std::string Model::history(std::uint64_t sector) const {
  std::string text;
  for (std::uint32_t at = newest_[sector]; at != kNoVersion; at = versions_[at].older) {
    const Change& change = changes_[versions_[at].change];
    text += fmt::format("\n  {:016x} written to {}+{}, {}", versions_[at].value, change.first,
                        change.count, change.acknowledged == kNever ? "not promised" : "promised");
  }
  return text + fmt::format("\n  {:016x} settled", settled_[sector]);
}

}  // namespace eplog::sim
