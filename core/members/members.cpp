#include "members/members.h"

#include <fmt/core.h>

#include <cstring>

namespace eplog {
namespace {

void add_traffic(Traffic& sum, const Traffic& more) {
  sum.data += more.data;
  sum.parity += more.parity;
  sum.metadata += more.metadata;
}

// Tells a bad sector or a refusal from a device that is gone, which cannot read its labels either.
Task<bool> answers_at_all(Loop& loop, Drive& drive) {
  for (const std::uint64_t offset : label_offsets(drive.size_bytes(), 0)) {
    std::vector<Buffer> block(1, loop.buffers().allocate(kBlockBytes));
    const IoError error = co_await drive.read(offset, std::move(block), Priority::host);
    if (!error || error.kind == IoError::Kind::medium) co_return true;
  }
  co_return false;
}

}  // namespace

std::vector<MemberIndex> members_in(Mask mask) {
  std::vector<MemberIndex> indexes;
  indexes.reserve(std::popcount(mask));
  for (; mask != 0; mask &= mask - 1) indexes.emplace_back(std::countr_zero(mask));
  return indexes;
}

Members::Members(Loop& loop, Signal& changes, const Geometry& geometry, std::uint64_t salt,
                 std::vector<Member> members, bool read_only, EventHandler on_event)
    : loop_(loop),
      changes_(changes),
      geometry_(geometry),
      hasher_(salt),
      members_(std::move(members)),
      read_only_(read_only),
      on_event_(std::move(on_event)) {
  seats_changed();
}

void Members::seats_changed() {
  online_ = in_service_ = 0;
  for (unsigned i = 0; i < members_.size(); ++i) {
    members_[i].status.state = members_[i].seat.state;
    if (members_[i].online()) online_ |= bit(i);
    if (members_[i].in_service()) in_service_ |= bit(i);
  }
  ++revision_;
  changes_.notify();
  if (lost_ssds() > geometry_.parity) {
    set_fault({ErrorCode::faulted,
               fmt::format("{} of {} SSDs are lost and parity covers {}: {}; reconnect them",
                           lost_ssds(), geometry_.ssds, geometry_.parity, describe_lost())});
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

void Members::set_fault(Error cause) {
  if (fault_) return;
  fault_ = std::move(cause);
  for (const MemberIndex index : members_in(in_service_)) {
    if (members_[index.value].drive) members_[index.value].drive->insist();
  }
  changes_.notify();
}

void Members::take_out(MemberIndex index, MemberState state, const std::string& reason) {
  if (in_service(index)) take_out_failed(index, state, reason, false);
}

void Members::pause(MemberIndex index) {
  Member& member = members_[index.value];
  member.paused = member.seat.returns = true;
  if (member.online()) member.missed = MissedStripes::none();
  member.missed.open();
  // Some drives do nothing else while they discard.
  if (member.drive->discarding()) member.discards = false;
  unseat(index, MemberState::failed, kAbandoned.describe() + "; it rejoins when it answers",
         EventKind::member_paused);
}

void Members::give_up_on(MemberIndex index) {
  Member& member = members_[index.value];
  member.paused = false;
  ++member.status.errors.write;
  report({.kind = EventKind::member_failed,
          .member = member.status.path,
          .message = fmt::format("{} is still out of service: {}", member.status.path,
                                 member.status.reason)});
  changes_.notify();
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
  member.outstanding = std::exchange(member.drive, nullptr)->abandon();
  report({.kind = event,
          .member = member.status.path,
          .message = fmt::format("{} is out of service: {}", member.status.path, reason)});
  seats_changed();
  if (brittle_) set_fault({ErrorCode::io, member.status.path + " failed during recovery"});
}

void Members::put_in(MemberIndex index, Member newcomer) {
  check(!in_service(index), "a seat is empty before it is filled");
  members_[index.value] = std::move(newcomer);
  watch(index);
  seats_changed();
}

void Members::set_online(MemberIndex index) {
  Member& member = members_[index.value];
  member.seat.state = MemberState::online;
  member.seat.returns = false;
  member.status.reason.clear();
  member.missed = {};
  seats_changed();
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
  for (const MemberIndex ssd : members_in(geometry_.ssd_mask() & ~online_)) {
    members_[ssd.value].missed.add(stripes);
  }
}

void Members::report(const Event& event) const {
  if (on_event_) on_event_(event);
}

std::shared_ptr<Drive> Members::usable_drive(MemberIndex index) const {
  return fault_ ? nullptr : members_[index.value].drive;
}

Task<> Members::fail(MemberIndex index, std::shared_ptr<Drive> drive, const char* operation,
                     IoError error) {
  bool is_gone = error.kind == IoError::Kind::link;
  if (error.kind == IoError::Kind::device && geometry_.role_of(index) == Role::log) {
    is_gone = !co_await answers_at_all(loop_, *drive);
  }
  Member& member = members_[index.value];
  if (member.drive != drive) co_return;  // It is out already, and perhaps replaced.
  ++member.status.errors.write;
  take_out_failed(index, MemberState::failed, fmt::format("{}: {}", operation, error.describe()),
                  is_gone);
}

Task<bool> Members::read(MemberIndex index, std::uint64_t offset, std::vector<Buffer> buffers,
                         Traffic traffic, Priority priority) {
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return false;
  const IoError error = co_await drive->read(offset, std::move(buffers), priority);
  Member& member = members_[index.value];
  if (!error) add_traffic(member.status.read, traffic);
  if (!error || member.drive != drive) co_return !error;

  ++member.status.errors.read;
  bool alive = error.kind != IoError::Kind::too_short;
  if (alive && error.kind != IoError::Kind::medium) alive = co_await answers_at_all(loop_, *drive);
  if (!alive && member.drive == drive) {
    take_out_failed(index, MemberState::failed, "a read failed: " + error.describe(),
                    error.kind != IoError::Kind::too_short);
  }
  co_return false;
}

Task<bool> Members::write(MemberIndex index, std::uint64_t offset, std::vector<Buffer> buffers,
                          Traffic traffic, Priority priority) {
  check(!read_only_, "a read-only array writes nothing");
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return false;
  const IoError error = co_await drive->write(offset, std::move(buffers), priority);
  if (error) co_await fail(index, drive, "a write failed", error);
  Member& member = members_[index.value];
  if (member.drive != drive) co_return false;
  add_traffic(member.status.written, traffic);
  member.status.lifetime_written_bytes += traffic.total();
  if (geometry_.role_of(index) == Role::ssd) ssd_written_bytes_ += traffic.total();
  co_return true;
}

Task<Buffer> Members::read_metadata(MemberIndex index, std::uint64_t offset, std::uint64_t length) {
  const Buffer whole = loop_.buffers().allocate(round_up(length, kBlockBytes));
  std::vector<Buffer> buffers(1, whole);
  const Traffic traffic{.metadata = whole.size()};
  const bool intact = co_await read(index, offset, std::move(buffers), traffic, Priority::host);
  if (intact) co_return whole;

  // A read that timed out may still land in the first buffer, so this takes another.
  const Buffer patched = loop_.buffers().allocate_zeroed(whole.size());
  for (std::uint64_t done = 0; done < patched.size() && usable_drive(index); done += kBlockBytes) {
    const Buffer block = loop_.buffers().allocate(kBlockBytes);
    std::vector<Buffer> single(1, block);
    const Traffic one{.metadata = kBlockBytes};
    const bool got = co_await read(index, offset + done, std::move(single), one, Priority::host);
    if (got) std::memcpy(patched.data() + done, block.data(), kBlockBytes);
  }
  co_return patched;
}

Task<bool> Members::write_metadata(MemberIndex index, std::uint64_t offset, Bytes bytes) {
  const std::shared_ptr<Drive> drive = usable_drive(index);
  Buffer padded = loop_.buffers().allocate_copy(bytes, drive ? drive->sector_bytes() : kBlockBytes);
  const Traffic traffic{.metadata = padded.size()};
  return write(index, offset, {std::move(padded)}, traffic, Priority::host);
}

Task<> Members::flush(Mask members) {
  std::vector<Task<>> flushes;
  for (const MemberIndex index : members_in(members & in_service_)) {
    const std::shared_ptr<Drive>& drive = members_[index.value].drive;
    if (drive && drive->needs_flush()) flushes.push_back(flush_one(index));
  }
  co_await join(flushes);
}

Task<> Members::flush_one(MemberIndex index) {
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return;
  const IoError error = co_await drive->flush();
  if (error) co_await fail(index, drive, "a flush failed", error);
}

Task<> Members::discard(MemberIndex index, std::uint64_t offset, std::uint64_t length) {
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return;
  const IoError error = co_await drive->discard(offset, length);
  Member& member = members_[index.value];
  if (member.drive != drive) co_return;
  if (error.kind == IoError::Kind::unsupported) member.discards = false;
  if (!error) member.status.discarded_bytes += length;
}

}  // namespace eplog
