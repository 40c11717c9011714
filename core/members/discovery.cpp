#include "members/discovery.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog {
namespace {

Error about(const Candidate& candidate) {
  const Error& error = candidate.label.error();
  if (error.message == candidate.open_error.message) return candidate.open_error;
  return {error.code, fmt::format("{}: {}", candidate.path, error.message)};
}

Error explain_absence(const std::vector<Candidate>& candidates, const std::string& name) {
  for (const Candidate& candidate : candidates) {
    if (!candidate.label && candidate.label.error().code == ErrorCode::unsupported) {
      return about(candidate);
    }
  }
  for (const Candidate& candidate : candidates) {
    if (!candidate.label) continue;
    return {ErrorCode::not_found,
            fmt::format("no listed device belongs to an array named '{}'; {} belongs to '{}'", name,
                        candidate.path, candidate.label->name)};
  }
  for (const Candidate& candidate : candidates) {
    if (candidate.label.error().code != ErrorCode::io) continue;
    const Error cause = about(candidate);
    return {cause.code, fmt::format("found no member of '{}': {}", name, cause.message)};
  }
  return {ErrorCode::not_found,
          fmt::format("no listed device has an eplog label; create '{}' first", name)};
}

// Where k <= m and there is no log device, two halves of an array can each run without the other.
Result<> refuse_split(const std::vector<Candidate>& candidates, const Label& newest) {
  for (const Candidate& candidate : candidates) {
    if (!candidate.label || candidate.salt != newest.salt) continue;
    bool shares_a_member = false;
    for (std::size_t i = 0; i < newest.seats.size(); ++i) {
      const Seat& ours = newest.seats[i];
      const Seat& theirs = candidate.label->seats[i];
      // A seat that we filled later says nothing: the other may simply be old.
      if (theirs.in_service() && (ours.in_service() || ours.joined > theirs.joined)) {
        shares_a_member = true;
      }
    }
    if (shares_a_member) continue;
    return failure(ErrorCode::invalid,
                   fmt::format("{} was run apart from the other members, and both sides may hold "
                               "writes; list only the side to keep, then replace the other",
                               candidate.path));
  }
  return {};
}

// For each seat, the device that claims it best, or null.
Result<std::vector<Candidate*>> find_claimants(std::vector<Candidate>& candidates,
                                               const Label& newest) {
  std::vector<Candidate*> claimants(newest.seats.size());
  for (Candidate& candidate : candidates) {
    if (!candidate.label || candidate.salt != newest.salt) continue;
    const MemberIndex seat = candidate.label->own_seat;
    const auto rank = [&](const Candidate& claimant) {
      return std::pair(claimant.label->device_id() == newest.seats[seat.value].device_id,
                       claimant.label->generation);
    };
    Candidate*& best = claimants[seat.value];
    if (best != nullptr && rank(candidate).first && rank(candidate) == rank(*best)) {
      return failure(ErrorCode::invalid,
                     fmt::format("{} and {} are the same member, or copies of it; list only one",
                                 best->path, candidate.path));
    }
    if (best == nullptr || rank(candidate) > rank(*best)) best = &candidate;
  }
  return claimants;
}

Result<> seat_member(Member& member, Candidate& candidate, const Label& newest) {
  const auto keep_out = [&](MemberState state, std::string reason) {
    member.seat.state = state;
    member.status.reason = std::move(reason);
    member.paused = member.seat.returns;
    return Result<>{};
  };
  member.status.path = candidate.path;
  member.identity = candidate.identity;
  if (member.seat.state == MemberState::offline) {
    return keep_out(MemberState::offline, "on request");
  }
  if (!member.in_service()) return keep_out(MemberState::stale, "it has missed writes");
  if (candidate.label->device_id() != member.seat.device_id ||
      candidate.label->generation < newest.settled) {
    return keep_out(MemberState::stale, "it is an old copy");
  }
  if (!candidate.drive) return failure(candidate.open_error);

  const std::uint64_t needed = newest.geometry.least_device_bytes(member.status.role);
  if (candidate.drive->size_bytes() < needed) {
    return keep_out(MemberState::failed, fmt::format("it was cut from {} to {} bytes", needed,
                                                     candidate.drive->size_bytes()));
  }
  if (!member.online()) member.status.reason = "being rebuilt";
  member.drive = std::move(candidate.drive);
  member.seat.path_sum = path_sum(candidate.path);
  member.has_anchor = candidate.label->version > 1;
  member.next_label_slot = 1 - candidate.label_slot;
  return {};
}

void name_shunned(std::vector<Member>& members, const ShunnedPaths& shunned) {
  for (const auto& [path, why] : shunned) {
    if (!why.seat || !members.at(why.seat->value).status.path.empty()) continue;
    Member& member = members[why.seat->value];
    member.status.path = path;
    member.status.reason = why.reason;
    member.paused = member.seat.returns = why.silent;
    member.seat.state = MemberState::failed;
  }
}

// Gives missing members the paths at which they were last in service, if no other member is there.
// Those that remain get the remaining paths only if none of these can be a former member's.
void find_paths(std::span<Member* const> missing, std::vector<std::string> paths,
                std::vector<std::string> spares, const std::vector<Member>& members) {
  const std::size_t listed_spares = spares.size();
  for (const Member& member : members) {
    std::erase(paths, member.status.path);
    std::erase(spares, member.status.path);
  }
  std::vector<Member*> unknown;
  for (Member* member : missing) {
    for (std::vector<std::string>* list : {&paths, &spares}) {
      const auto last = std::ranges::find(*list, member->seat.path_sum, path_sum);
      if (last == list->end() || !member->status.path.empty()) continue;
      member->status.path = *last;
      list->erase(last);
    }
    if (member->status.path.empty()) unknown.push_back(member);
  }
  if (spares.size() < listed_spares || paths.size() > unknown.size()) return;
  for (std::size_t i = 0; i < paths.size(); ++i) unknown[i]->status.path = paths[i];
}

// Any of them may be behind a path that is silent.
void name_missing(std::vector<Member>& members, Role role, const ArrayOptions& options,
                  const std::map<std::string, std::string>& reasons, const ShunnedPaths& shunned) {
  std::vector<Member*> missing;
  std::vector<std::string> paths = role == Role::ssd ? options.ssds : options.logs;
  for (Member& member : members) {
    if (member.status.role == role && member.status.path.empty()) missing.push_back(&member);
    std::erase(paths, member.status.path);
  }
  find_paths(missing, paths, role == Role::ssd ? options.spare_ssds : options.spare_logs, members);
  for (const Member* member : missing) paths.push_back(member->status.path);
  const bool any_silent = std::ranges::any_of(paths, [&](const std::string& path) {
    return shunned.contains(path) && shunned.at(path).silent;
  });
  for (Member* member : missing) {
    if (member->in_service() && (any_silent || role == Role::log)) member->seat.returns = true;
    if (member->seat.state != MemberState::offline) member->seat.state = MemberState::missing;
    member->status.reason = "no listed device has its label";
    if (member->status.path.empty()) continue;
    member->status.reason = reasons.at(member->status.path);
    member->paused = any_silent && member->seat.returns;
  }
}

std::string why_not_a_member(const Candidate& candidate, const Label& newest) {
  if (!candidate.label) return candidate.label.error().message;
  if (candidate.salt == newest.salt) return "it is a former member";
  return fmt::format("it belongs to another array, '{}'", candidate.label->name);
}

}  // namespace

std::vector<std::string> listed_paths(const ArrayOptions& options) {
  std::vector<std::string> paths;
  for (const auto* list :
       {&options.ssds, &options.logs, &options.spare_ssds, &options.spare_logs}) {
    paths.insert(paths.end(), list->begin(), list->end());
  }
  return paths;
}

Result<Label> choose_array(const std::vector<Candidate>& candidates, const std::string& name) {
  std::map<std::uint64_t, unsigned> votes;
  for (const Candidate& candidate : candidates) {
    if (candidate.label && candidate.label->name == name) ++votes[candidate.salt];
  }
  if (votes.empty()) return failure(explain_absence(candidates, name));
  const auto count = &std::pair<const std::uint64_t, unsigned>::second;
  const auto [salt, most] = *std::ranges::max_element(votes, {}, count);
  if (std::ranges::count(votes, most, count) > 1) {
    return failure(ErrorCode::invalid,
                   fmt::format("the listed devices belong to different arrays named '{}'; tell "
                               "them apart with eplogctl examine",
                               name));
  }

  const Label* newest = nullptr;
  for (const Candidate& candidate : candidates) {
    if (candidate.salt != salt) continue;
    if (!candidate.label) {
      if (candidate.label.error().code == ErrorCode::unsupported) return failure(about(candidate));
    } else if (newest != nullptr && candidate.label->geometry != newest->geometry) {
      return failure(ErrorCode::damaged, candidate.path + " disagrees about the array's geometry");
    } else if (newest == nullptr || candidate.label->generation > newest->generation) {
      newest = &*candidate.label;
    }
  }
  check(newest != nullptr, "an array with a vote has a label");
  return *newest;
}

Task<Result<Assembly>> discover(Loop& loop, const ArrayOptions& options, Access access,
                                ShunnedPaths& shunned) {
  std::vector<std::string> paths = listed_paths(options);
  std::erase_if(paths, [&](const std::string& path) { return shunned.contains(path); });
  Result<std::vector<Candidate>> candidates =
      co_await inspect_all(loop, std::move(paths), access, options.member_timeout);
  if (!candidates) co_return failure(candidates.error());
  for (const Candidate& candidate : *candidates) {
    if (candidate.silent)
      shunned[candidate.path] = {kAbandoned.describe(), true, candidate.outstanding};
  }
  const Result<Label> newest = choose_array(*candidates, options.name);
  if (!newest && newest.error().code == ErrorCode::not_found && !shunned.empty()) {
    const auto& [path, why] = *shunned.begin();
    co_return failure(ErrorCode::io, fmt::format("found no member of '{}': {}: {}", options.name,
                                                 path, why.reason));
  }
  if (!newest) co_return failure(newest.error());
  if (Result<> whole = refuse_split(*candidates, *newest); !whole) co_return failure(whole.error());
  const Result<std::vector<Candidate*>> claimants = find_claimants(*candidates, *newest);
  if (!claimants) co_return failure(claimants.error());

  Assembly assembly{.label = *newest};
  for (std::size_t i = 0; i < newest->seats.size(); ++i) {
    Member& member = assembly.members.emplace_back();
    member.seat = newest->seats[i];
    member.status.role = newest->geometry.role_of(MemberIndex(i));
    if ((*claimants)[i] == nullptr) continue;
    if (Result<> seated = seat_member(member, *(*claimants)[i], *newest); !seated) {
      co_return failure(seated.error());
    }
  }

  std::map<std::string, std::string> reasons;
  for (const Candidate& candidate : *candidates) {
    reasons[candidate.path] = why_not_a_member(candidate, *newest);
  }
  for (const auto& [path, why] : shunned) reasons[path] = why.reason;
  name_shunned(assembly.members, shunned);
  name_missing(assembly.members, Role::ssd, options, reasons, shunned);
  name_missing(assembly.members, Role::log, options, reasons, shunned);
  co_return assembly;
}

}  // namespace eplog
