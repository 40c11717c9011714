// Transfers, flushes and discards, and what each error costs:
//
//                a read                              a write or flush   a discard
//   medium       those chunks                        the member         nothing
//   too short    the member                          the member
//   unsupported  those chunks, or the member if it   the member         later discards
//   any other    cannot read its labels either       the member         nothing

#include <fmt/core.h>

#include <cstring>

#include "members/members.h"

namespace eplog {
namespace {

// A background transfer takes more than one place in its queue if it is large, or hosts are busy.
constexpr std::uint64_t kBackgroundPlaceBytes = 128 << 10;
constexpr std::uint64_t kPlacesBesideHosts = 8;

void add_traffic(Traffic& sum, const Traffic& more) {
  sum.data += more.data;
  sum.parity += more.parity;
  sum.metadata += more.metadata;
}

// Tells a bad sector or a refusal from a device that is gone, which cannot read its labels either.
Task<bool> answers_at_all(Loop& loop, Drive& drive) {
  for (const std::uint64_t offset : label_offsets(drive.size_bytes(), 0)) {
    Buffers block(1, loop.buffers().allocate(kBlockBytes));
    const IoError error = co_await drive.read(offset, std::move(block));
    if (!error || error.kind == IoError::Kind::medium) co_return true;
  }
  co_return false;
}

}  // namespace

std::shared_ptr<Drive> Members::usable_drive(MemberIndex index) const {
  return basics_.faulted() ? nullptr : members_[index.value].drive;
}

Semaphore::Take Members::queue_up(MemberIndex index, std::uint64_t bytes, Priority priority) {
  Queues& queues = queues_[index.value];
  if (priority == Priority::host) return queues.host.take();
  const std::uint64_t least = priority == Priority::beside_hosts ? kPlacesBesideHosts : 1;
  return queues.background.take(std::max(least, divide_up(bytes, kBackgroundPlaceBytes)));
}

Time Members::note_latency(Latency& latency, Time started) const {
  const Time taken = basics_.loop.polled_at() - started;
  ++latency.operations;
  latency.total += taken;
  return taken;
}

Task<> Members::fail(MemberIndex index, std::shared_ptr<Drive> drive, const char* operation,
                     IoError error) {
  bool is_gone = error.kind == IoError::Kind::link;
  if (error.kind == IoError::Kind::device && geometry_.role_of(index) == Role::log) {
    is_gone = !co_await answers_at_all(basics_.loop, *drive);
  }
  Member& member = members_[index.value];
  if (member.drive != drive) co_return;  // It is out already, and perhaps replaced.
  ++member.status.errors.write;
  take_out_failed(index, MemberState::failed, fmt::format("{}: {}", operation, error.describe()),
                  is_gone);
}

Task<bool> Members::read(MemberIndex index, std::uint64_t offset, Buffers buffers, Traffic traffic,
                         Priority priority) {
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return false;
  const Semaphore::Units places = co_await queue_up(index, traffic.total(), priority);
  const Time started = basics_.loop.polled_at();
  const IoError error = co_await drive->read(offset, std::move(buffers));
  Member& member = members_[index.value];
  if (!error) {
    add_traffic(member.status.read, traffic);
    const Time taken = note_latency(member.status.read_latency, started);
    if (member.status.role == Role::ssd)
      speeds_.note_read(index, taken, online_ & geometry_.ssd_mask());
    if (slow() != 0) slowed_.notify();
  }
  if (!error || member.drive != drive) co_return !error;

  ++member.status.errors.read;
  if (geometry_.role_of(index) == Role::ssd) has_failed_an_ssd_read_ = true;
  bool alive = error.kind != IoError::Kind::too_short;
  if (alive && error.kind != IoError::Kind::medium)
    alive = co_await answers_at_all(basics_.loop, *drive);
  if (!alive && member.drive == drive) {
    take_out_failed(index, MemberState::failed, "a read failed: " + error.describe(),
                    error.kind != IoError::Kind::too_short);
  }
  co_return false;
}

Task<bool> Members::write(MemberIndex index, std::uint64_t offset, Buffers buffers, Traffic traffic,
                          Priority priority) {
  check(!basics_.how.read_only, "a read-only array writes nothing");
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return false;
  check(offset + traffic.total() <= drive->size_bytes(), "a write ends within its device");
  const Semaphore::Units places = co_await queue_up(index, traffic.total(), priority);
  const Time started = basics_.loop.polled_at();
  const IoError error = co_await drive->write(offset, std::move(buffers));
  if (error) co_await fail(index, drive, "a write failed", error);
  Member& member = members_[index.value];
  if (member.drive != drive) co_return false;
  add_traffic(member.status.written, traffic);
  note_latency(member.status.write_latency, started);
  member.status.lifetime_written_bytes += traffic.total();
  if (geometry_.role_of(index) == Role::ssd) ssd_written_bytes_ += traffic.total();
  co_return true;
}

Task<Buffer> Members::read_metadata(MemberIndex index, std::uint64_t offset, std::uint64_t length) {
  const Buffer whole = basics_.loop.buffers().allocate(round_up(length, kBlockBytes));
  Buffers buffers(1, whole);
  const Traffic traffic{.metadata = whole.size()};
  const bool intact = co_await read(index, offset, std::move(buffers), traffic, Priority::host);
  if (intact) co_return whole;

  // A read that timed out may still land in the first buffer, so this takes another.
  const Buffer patched = basics_.loop.buffers().allocate_zeroed(whole.size());
  for (std::uint64_t done = 0; done < patched.size() && usable_drive(index); done += kBlockBytes) {
    const Buffer block = basics_.loop.buffers().allocate(kBlockBytes);
    Buffers single(1, block);
    const Traffic one{.metadata = kBlockBytes};
    const bool got = co_await read(index, offset + done, std::move(single), one, Priority::host);
    if (got) std::memcpy(patched.data() + done, block.data(), kBlockBytes);
  }
  co_return patched;
}

Task<bool> Members::write_metadata(MemberIndex index, std::uint64_t offset, Bytes bytes) {
  Buffer padded = basics_.loop.buffers().allocate_copy(bytes, kBlockBytes);
  const Traffic traffic{.metadata = padded.size()};
  return write(index, offset, {std::move(padded)}, traffic, Priority::host);
}

std::vector<std::uint64_t> Members::label_places(MemberIndex index, unsigned slot) const {
  const auto ends = label_offsets(members_[index.value].drive->size_bytes(), slot);
  std::vector<std::uint64_t> places(ends.begin(), ends.end());
  const std::uint64_t anchor = geometry_.anchor_offset(geometry_.role_of(index));
  if (anchor != 0) places.push_back(anchor + slot * kBlockBytes);
  return places;
}

Task<> Members::write_label(MemberIndex index, std::vector<std::byte> label) {
  Member& member = members_[index.value];
  std::vector<Task<bool>> writes;
  for (unsigned slot = 0; slot < 2; ++slot) {
    if (slot != member.next_label_slot.value_or(slot)) continue;
    for (const std::uint64_t offset : label_places(index, slot)) {
      writes.push_back(write_metadata(index, offset, label));
    }
  }
  member.next_label_slot = 1 - member.next_label_slot.value_or(1);
  co_await join(writes);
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
  const Time started = basics_.loop.polled_at();
  const IoError error = co_await drive->flush();
  if (!error) note_latency(members_[index.value].status.flush_latency, started);
  if (error) co_await fail(index, drive, "a flush failed", error);
}

Task<> Members::discard(MemberIndex index, std::uint64_t offset, std::uint64_t length) {
  check(offset >= geometry_.slots_offset &&
            offset + length <= geometry_.offset_of(Slot(geometry_.slots + 1)),
        "only slots are discarded");
  const std::shared_ptr<Drive> drive = usable_drive(index);
  if (!drive) co_return;
  const IoError error = co_await drive->discard(offset, length);
  Member& member = members_[index.value];
  if (member.drive != drive) co_return;
  if (error.kind == IoError::Kind::unsupported) member.discards = false;
  if (!error) member.status.discarded_bytes += length;
}

}  // namespace eplog
