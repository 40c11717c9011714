#include "repair/spares.h"

namespace eplog {

Task<> Spares::run() {
  const auto ending = [this] { return stopping_.is_set() || basics_.faulted(); };
  while (!ending()) {
    if (!has_work()) {
      co_await basics_.health.wait(members_.seats_changed(), added_, stopping_.signal());
      continue;
    }
    const Seating::Change change = co_await seating_.begin_change();
    if (const auto takeover = next_takeover(); takeover && !ending()) {
      const Result<> seated = co_await seating_.replace(takeover->first, takeover->second, false);
      tried_[takeover->second] = seated ? std::string() : seated.error().message;
    }
  }
}

void Spares::note_added(const std::string& path) {
  tried_.erase(path);
  added_.notify();
}

const std::vector<std::string>& Spares::listed(Role role) const {
  return role == Role::ssd ? basics_.options.spare_ssds : basics_.options.spare_logs;
}

const Member* Spares::member_at(const std::string& path) const {
  for (const MemberIndex index : members_.all()) {
    if (members_[index].status.path == path) return &members_[index];
  }
  return nullptr;
}

// A member that has paused or was taken offline is expected back.
std::optional<std::pair<MemberIndex, std::string>> Spares::next_takeover() const {
  for (const MemberIndex index : members_.all()) {
    const Member& member = members_[index];
    if (member.in_service() || member.paused || member.seat.state == MemberState::offline) continue;
    for (const std::string& path : listed(member.status.role)) {
      // A crash in a takeover can leave the spare on record as a member, and still blank.
      const Member* holder = member_at(path);
      const bool is_free = holder == nullptr || holder->seat.state == MemberState::missing;
      if (is_free && !tried_.contains(path)) return std::pair(index, path);
    }
  }
  return std::nullopt;
}

std::vector<SpareStatus> Spares::describe() const {
  std::vector<SpareStatus> spares;
  for (const Role role : {Role::ssd, Role::log}) {
    for (const std::string& path : listed(role)) {
      if (member_at(path) != nullptr) continue;
      const auto tried = tried_.find(path);
      spares.push_back({path, role, tried != tried_.end() ? tried->second : "",
                        basics_.geometry.least_device_bytes(role)});
    }
  }
  return spares;
}

}  // namespace eplog
