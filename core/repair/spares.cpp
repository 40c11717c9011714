#include "repair/spares.h"

namespace eplog {

Task<> Spares::run() {
  const auto ending = [this] { return stopping_.is_set() || basics_.faulted(); };
  while (!ending()) {
    if (!has_work()) {
      co_await basics_.health.wait(members_.seats_changed(), stopping_.signal());
      continue;
    }
    const Seating::Change change = co_await seating_.begin_change();
    if (const auto takeover = next_takeover(); takeover && !ending()) {
      const Result<> seated = co_await seating_.replace(takeover->first, takeover->second, false);
      tried_[takeover->second] = seated ? std::string() : seated.error().message;
    }
  }
}

std::vector<std::string> Spares::unused(Role role) const {
  const ArrayOptions& options = basics_.options;
  std::vector<std::string> paths = role == Role::ssd ? options.spare_ssds : options.spare_logs;
  for (const MemberIndex index : members_.all()) std::erase(paths, members_[index].status.path);
  return paths;
}

// A member that has paused or was taken offline is expected back.
std::optional<std::pair<MemberIndex, std::string>> Spares::next_takeover() const {
  for (const MemberIndex index : members_.all()) {
    const Member& member = members_[index];
    if (member.in_service() || member.paused || member.seat.state == MemberState::offline) continue;
    for (const std::string& path : unused(member.status.role)) {
      if (!tried_.contains(path)) return std::pair(index, path);
    }
  }
  return std::nullopt;
}

std::vector<SpareStatus> Spares::describe() const {
  std::vector<SpareStatus> spares;
  for (const Role role : {Role::ssd, Role::log}) {
    for (const std::string& path : unused(role)) {
      const auto tried = tried_.find(path);
      spares.push_back({path, role, tried != tried_.end() ? tried->second : ""});
    }
  }
  return spares;
}

}  // namespace eplog
