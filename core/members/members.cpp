#include "members/members.h"

#include <fmt/core.h>

namespace eplog {

std::vector<MemberIndex> members_in(Mask mask) {
  std::vector<MemberIndex> indexes;
  indexes.reserve(std::popcount(mask));
  for (; mask != 0; mask &= mask - 1) indexes.emplace_back(std::countr_zero(mask));
  return indexes;
}

Members::Members(const Basics& basics, std::vector<Member> members)
    : basics_(basics),
      geometry_(basics.geometry),
      members_(std::move(members)),
      seats_changed_(basics.loop),
      slowed_(basics.loop) {
  while (queues_.size() < members_.size()) queues_.emplace_back(basics.loop, basics.limits);
  recount();
  gone_since_freeze_ = gone_since_labels_ = ~in_service_;
}

void Members::recount() {
  online_ = in_service_ = 0;
  for (unsigned i = 0; i < members_.size(); ++i) {
    members_[i].status.state = members_[i].seat.state;
    if (members_[i].online()) online_ |= bit(i);
    if (members_[i].in_service()) in_service_ |= bit(i);
  }
  ++revision_;
  seats_changed_.notify();
  if (lost_ssds() > geometry_.parity) {
    basics_.health.set_fault(
        {ErrorCode::faulted,
         fmt::format("{} of {} SSDs are lost and parity covers {}: {}{}", lost_ssds(),
                     geometry_.ssds, geometry_.parity, describe_lost(), remedy())});
  }
}

bool Members::would_suffice(Mask online, bool log_closed) const {
  const auto lost_of = [&](Mask role) {
    return static_cast<unsigned>(std::popcount(role & ~online));
  };
  const unsigned ssds = lost_of(geometry_.ssd_mask());
  return ssds <= geometry_.parity && (ssds + lost_of(geometry_.log_mask()) <= geometry_.parity ||
                                      log_closed || log_protects_with(online));
}

std::string Members::describe_lost() const {
  std::string text;
  for (const Member& member : members_) {
    if (member.online()) continue;
    text += fmt::format("{}{} ({})", text.empty() ? "" : ", ",
                        member.status.path.empty() ? "an unlisted device" : member.status.path,
                        member.status.reason);
  }
  return text;
}

std::string_view Members::remedy() const {
  if (lost() == 0) return "";
  return describe_lost().find(kStorageIsFull) != std::string::npos ? "; make room for them"
                                                                   : "; reconnect the lost members";
}

void Members::take_out(MemberIndex index, MemberState state, const std::string& reason) {
  if (in_service(index)) take_out_failed(index, state, reason, false);
}

void Members::pause(MemberIndex index) {
  Member& member = members_[index.value];
  member.paused = member.seat.returns = true;
  member.relapses = member.online() ? 0 : member.relapses + 1;
  // Whatever the labels say, a root or a checkpoint may show that it was away before this start.
  if (member.online() && has_committed_) member.missed = MissedStripes::none();
  member.missed.open();
  // Some drives do nothing else while they discard.
  if (member.drive->discarding()) member.discards = false;
  unseat(index, MemberState::failed, kAbandoned.describe(), EventKind::member_paused);
}

void Members::give_up_on(MemberIndex index) {
  Member& member = members_[index.value];
  member.paused = false;
  ++member.status.errors.write;
  basics_.health.report({.kind = EventKind::member_failed,
                         .member = member.status.path,
                         .message = fmt::format("{} is still out of service: {}",
                                                member.status.path, member.status.reason)});
  seats_changed_.notify();
}

// A log device holds nothing that a commit does not replace, so one that was cut off may return.
void Members::take_out_failed(MemberIndex index, MemberState state, const std::string& reason,
                              bool is_gone) {
  Member& member = members_[index.value];
  member.seat.returns = is_gone && member.status.role == Role::log;
  member.missed = {};
  unseat(index, state, reason, EventKind::member_failed);
}

void Members::unseat(MemberIndex index, MemberState state, const std::string& reason,
                     EventKind event) {
  Member& member = members_[index.value];
  member.seat.state = state;
  member.status.reason = reason;
  if (member.status.role == Role::ssd) speeds_.forget(index);
  note_lingering(member.status.path, std::exchange(member.drive, nullptr)->abandon());
  gone_since_freeze_ |= bit(index);
  gone_since_labels_ |= bit(index);
  basics_.health.report(
      {.kind = event,
       .member = member.status.path,
       .message = fmt::format("{} is out of service: {}", member.status.path, reason)});
  recount();
  if (brittle_)
    basics_.health.set_fault({ErrorCode::io, member.status.path + " failed during recovery"});
}

void Members::put_in(MemberIndex index, Member newcomer) {
  check(!in_service(index), "a seat is empty before it is filled");
  members_[index.value] = std::move(newcomer);
  watch(index);
  recount();
}

void Members::set_online(MemberIndex index) {
  Member& member = members_[index.value];
  check(member.seat.state == MemberState::rebuilding, "only a rebuild puts a member online");
  member.seat.state = MemberState::online;
  member.seat.returns = false;
  member.status.reason.clear();
  member.missed = {};
  recount();
}

void Members::watch_with(std::function<void(MemberIndex)> watcher) {
  watcher_ = std::move(watcher);
  for (const MemberIndex index : members_in(in_service_)) watch(index);
}

void Members::watch(MemberIndex index) {
  const std::shared_ptr<Drive>& drive = members_[index.value].drive;
  if (watcher_ && drive) drive->watch_with([this, index] { watcher_(index); });
}

void Members::note_commit(std::span<const StripeNumber> stripes) {
  has_committed_ = true;
  gone_before_freeze_ = 0;
  for (const MemberIndex ssd : members_in(geometry_.ssd_mask() & ~online_)) {
    members_[ssd.value].missed.add(stripes, basics_.limits.missed_stripes);
  }
}

void Members::set_path(MemberIndex index, std::string path) {
  check(!in_service(index), "a member in service is at the path where it was opened");
  members_[index.value].status.path = std::move(path);
}

void Members::keep_out(MemberIndex index, const std::string& reason) {
  Member& member = members_[index.value];
  if (member.in_service() || !member.seat.returns) return;
  member.paused = member.seat.returns = false;
  member.seat.state = MemberState::offline;
  member.status.reason = reason;
  recount();
}

bool Members::lingers(const std::string& path) const {
  const auto [first, end] = lingering_.equal_range(path);
  return std::any_of(first, end, [](const auto& each) { return !each.second.expired(); });
}

void Members::note_lingering(const std::string& path, Outstanding outstanding) {
  std::erase_if(lingering_, [](const auto& each) { return each.second.expired(); });
  lingering_.emplace(path, std::move(outstanding));
}

bool Members::commit_needs_no_log() const {
  const Mask lately_gone = gone_since_freeze_ | gone_before_freeze_ | gone_since_labels_;
  const bool may_have_only_copies =
      geometry_.scheme == Scheme::mirror || (geometry_.logs > geometry_.parity && !has_committed_);
  return !may_have_only_copies && (lately_gone & geometry_.ssd_mask()) == 0;
}

void Members::count_checksum_errors(MemberIndex index, std::uint64_t count) {
  members_[index.value].status.errors.checksum += count;
}

void Members::add_history(MemberIndex index, std::uint64_t written_bytes, ErrorCounts errors) {
  MemberStatus& status = members_[index.value].status;
  status.lifetime_written_bytes += written_bytes;
  status.errors.read += errors.read;
  status.errors.write += errors.write;
  status.errors.checksum += errors.checksum;
}

void Members::clear_errors() {
  for (Member& member : members_) member.status.errors = {};
}

}  // namespace eplog
