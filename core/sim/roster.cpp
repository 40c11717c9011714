#include "sim/roster.h"

#include <algorithm>
#include <numeric>

#include "sim/verdict.h"

namespace eplog::sim {
namespace {

// The engine lets a member that keeps dropping out wait for some minutes.
constexpr Time kLongestReturn = std::chrono::minutes(6);

bool in_service(const MemberStatus& member) {
  return member.state == MemberState::online || member.state == MemberState::rebuilding;
}

}  // namespace

Roster::Roster(Rig& rig) : rig_(rig) {
  for (const std::string& path : rig.options.ssds) seats_.push_back({Role::ssd, path});
  for (const std::string& path : rig.options.logs) seats_.push_back({Role::log, path});
}

std::size_t Roster::suspects() const {
  return std::ranges::count_if(seats_,
                               [](const Seat& seat) { return seat.suspect || seat.paused; });
}

bool Roster::whole_log_suspect() const {
  const auto logs = std::span(seats_).subspan(rig_.created.identity.ssds);
  return !logs.empty() && std::ranges::all_of(logs, &Seat::suspect);
}

bool Roster::ssd_may_mislead() const {
  return std::ranges::any_of(seats_, [&](const Seat& seat) {
    const Faults& faults = rig_.machine.disk(seat.path).faults;
    return seat.role == Role::ssd && seat.suspect && !faults.absent && !faults.dead;
  });
}

bool Roster::suspects_an_ssd() const {
  return std::ranges::any_of(seats_, [](const Seat& seat) {
    return seat.role == Role::ssd && (seat.suspect || seat.paused);
  });
}

void Roster::clear_flush_report() {
  if (rig_.service().status().flush.may_be_taken_back) succeeds(rig_.service().clear(), "clear");
}

std::vector<std::size_t> Roster::shuffled_seats() {
  std::vector<std::size_t> order(seats_.size());
  std::iota(order.begin(), order.end(), 0);
  rig_.machine.random.shuffle(order);
  // Left to chance, the few log devices would seldom all go together.
  if (rig_.machine.random.one_in(3)) {
    std::partition(order.begin(), order.end(),
                   [&](auto seat) { return seats_[seat].role == Role::log; });
  }
  return order;
}

Disk* Roster::pick_victim() {
  if (suspects() > rig_.options.parity) return nullptr;
  std::vector<std::size_t> order = shuffled_seats();
  if (suspects() == rig_.options.parity) {
    std::erase_if(
        order, [this](std::size_t seat) { return !seats_[seat].suspect && !seats_[seat].paused; });
  }
  return &accuse(seats_[order.front()]);
}

std::vector<Disk*> Roster::pick_victim_ssds() {
  std::vector<Disk*> disks;
  for (const std::size_t seat : shuffled_seats()) {
    if (seats_[seat].role == Role::ssd && disks.size() < rig_.options.parity) {
      disks.push_back(&accuse(seats_[seat]));
    }
  }
  return disks;
}

Disk& Roster::accuse(Seat& seat) {
  seat.suspect = true;
  seat.must_serve = false;
  tainted_.insert(seat.path);
  return rig_.machine.disk(seat.path);
}

Disk& Roster::pick_ageing() {
  Seat& seat = seats_[shuffled_seats().front()];
  Disk& disk = accuse(seat);
  seat.must_serve = true;
  return disk;
}

std::vector<Disk*> Roster::pick_pausing(std::size_t count) {
  std::vector<Disk*> disks = pick_any(count);
  for (Seat& seat : seats_) {
    seat.paused = std::ranges::count(disks, &rig_.machine.disk(seat.path)) > 0;
  }
  return disks;
}

std::vector<Disk*> Roster::pick_pausing_ssd_and_logs() {
  const std::size_t ssd = rig_.machine.random.below(rig_.created.identity.ssds);
  std::vector<Disk*> disks;
  for (std::size_t index = 0; index < seats_.size(); ++index) {
    Seat& seat = seats_[index];
    seat.paused = index == ssd || seat.role == Role::log;
    if (seat.paused) disks.push_back(&rig_.machine.disk(seat.path));
  }
  return disks;
}

std::vector<Disk*> Roster::pick_expendable() {
  std::vector<Disk*> disks;
  for (const std::size_t seat : shuffled_seats()) {
    if (!seats_[seat].suspect && !seats_[seat].paused &&
        suspects() + disks.size() < rig_.options.parity) {
      disks.push_back(&rig_.machine.disk(seats_[seat].path));
    }
  }
  return disks;
}

std::vector<Disk*> Roster::pick_any(std::size_t count) {
  std::vector<Disk*> disks;
  for (const std::size_t seat : shuffled_seats()) {
    if (disks.size() < count) disks.push_back(&rig_.machine.disk(seats_[seat].path));
  }
  return disks;
}

// Hot spares take seats without being asked.
Status Roster::refresh() {
  Status status = rig_.service().status();
  for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
    if (in_service(status.members.at(seat))) seats_[seat].path = status.members[seat].path;
  }
  return status;
}

void Roster::check_sound_members_serve() {
  const Status status = refresh();
  for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
    const Seat& known = seats_[seat];
    const MemberStatus& member = status.members[seat];
    const bool is_sound = !known.suspect && !known.paused;
    if ((is_sound || known.must_serve) && member.state != MemberState::online) {
      fail(fmt::format("{} is out of service for no good reason: {}", known.path, member.reason));
    }
    if (!known.suspect && !tainted_.contains(known.path) && member.errors.checksum > 0) {
      fail(known.path + " is sound but is blamed for a checksum error");
    }
  }
  if (!status.lost.empty()) fail(fmt::format("byte {} is listed as lost", status.lost[0].offset));
}

void Roster::await_paused() {
  Machine& machine = rig_.machine;
  const Time deadline = std::max(machine.now, machine.hangs_end()) + kLongestReturn;
  while (rig_.running() && std::ranges::any_of(seats_, &Seat::paused)) {
    const Status status = refresh();
    if (status.state == ArrayState::faulted) fail("a pause faulted the array: " + status.problem);
    const bool is_over =
        machine.now > machine.hangs_end() + std::chrono::seconds(1) && !status.rebuild;
    if (is_over) std::ignore = rig_.await(rig_.service().wait_for_repairs());
    if (!rig_.running()) return;
    for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
      const MemberStatus& member = status.members[seat];
      if (seats_[seat].suspect || (is_over && member.state == MemberState::online)) {
        seats_[seat].paused = false;
      }
      if (seats_[seat].paused && machine.now > deadline) {
        fail(fmt::format("{} only paused, but stays out: {}", member.path, member.reason));
      }
    }
    rig_.pause(std::chrono::seconds(1));
  }
}

void Roster::suspect_absentees() {
  const std::vector<Seat> before = seats_;
  const Status status = refresh();
  for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
    if (status.members[seat].state != MemberState::online ||
        seats_[seat].path != before[seat].path) {
      accuse(seats_[seat]);
    }
  }
}

void Roster::write_options() {
  ArrayOptions& options = rig_.options;
  options.ssds.clear();
  options.logs.clear();
  for (Seat& seat : seats_) seat.must_serve = false;
  for (const std::size_t index : shuffled_seats()) {
    const Seat& seat = seats_[index];
    std::vector<std::string>& list = seat.role == Role::ssd ? options.ssds : options.logs;
    // A disk may have moved to another seat, and be the last known disk of its old one too.
    if (std::ranges::count(list, seat.path) == 0) list.push_back(seat.path);
    std::erase(options.spare_ssds, seat.path);
    std::erase(options.spare_logs, seat.path);
  }
}

// False after a crash.
bool Roster::succeeds(Task<Result<>> task, const char* doing) {
  const Result<> result = rig_.await(std::move(task));
  if (rig_.running()) require(result, doing);
  return rig_.running();
}

void Roster::acquit(Seat& seat) {
  seat.suspect = seat.must_serve = false;
  rig_.machine.disk(seat.path).forget_spoiled_sectors();
}

// Takes a new disk, or puts the member's own disk back.
bool Roster::replace(std::size_t seat) {
  Machine& machine = rig_.machine;
  const MemberStatus member = refresh().members[seat];
  if (in_service(member)) return true;

  const Disk& fresh = rig_.add_replacement(member.role);
  const bool reuse = !member.path.empty() && machine.random.one_in(2) &&
                     machine.disk(member.path).medium.size_bytes() == fresh.medium.size_bytes();
  const std::string path = reuse ? member.path : fresh.name;
  machine.trace("replace '{}' with {}", member.path, path);
  const Result<> started = rig_.await(rig_.service().start_replace(member.path, path, true));
  if (!rig_.running()) return false;
  // The path of a missing member is a guess, and its own disk may have rejoined from another.
  const bool is_back = in_service(refresh().members[seat]);
  if (started || started.error().code != ErrorCode::not_found || !is_back) {
    require(started, "replace");
  }
  return true;
}

void Roster::repair() {
  Machine& machine = rig_.machine;
  machine.trace("repair");
  const Time quiet = std::max(machine.now, machine.hangs_end() + std::chrono::seconds(1));
  for (const auto& [path, disk] : machine.paths) disk->faults = {};
  rig_.pause(quiet - machine.now);
  if (!rig_.running()) return;
  // What was under way met the faults, and may have been cut short by them.
  std::ignore = rig_.await(rig_.service().wait_for_repairs());
  if (!rig_.running()) return;

  // A rebuild alone must restore a member: a scrub would cover up for it.
  std::vector<std::size_t> absent;
  const Status status = refresh();
  for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
    if (!in_service(status.members[seat])) absent.push_back(seat);
  }
  for (const std::size_t seat : absent) {
    if (!replace(seat)) return;
  }
  if (!absent.empty() && !succeeds(rig_.service().wait_for_repairs(), "rebuild")) return;
  for (const std::size_t seat : absent) {
    if (refresh().members[seat].state == MemberState::online) acquit(seats_[seat]);
  }
  rebuilds += absent.size();
  if (suspects() == 0 && !absent.empty() && machine.random.one_in(2)) return;

  machine.trace("scrub");
  if (!succeeds(rig_.service().start_scrub(), "start a scrub")) return;
  if (!succeeds(rig_.service().wait_for_repairs(), "scrub")) return;
  ++scrubs;
  const Status scrubbed = refresh();
  for (std::size_t seat = 0; seat < seats_.size(); ++seat) {
    if (scrubbed.members[seat].state == MemberState::online) acquit(seats_[seat]);
  }
}

}  // namespace eplog::sim
