#include "members/membership.h"

namespace eplog {

Task<> Membership::run() {
  while (!basics_.faulted()) {
    if (!recorded() && recordable()) {
      co_await record();
    } else {
      co_await basics_.health.wait(members_.seats_changed(), log_state_.changed());
    }
  }
}

Task<> Membership::record_start() {
  const std::uint64_t revision = members_.revision();
  label_.version = kFormatVersion;
  co_await write_round();
  co_await record_from(revision);
}

Task<> Membership::record_from(std::uint64_t vouched_revision) {
  const Semaphore::Units alone = co_await line_.take();
  while (true) {
    ++label_.generation;
    co_await write_round();
    const std::uint64_t revision = members_.revision();
    if (basics_.faulted() || (!recordable() && revision != vouched_revision)) co_return;

    check(members_.lost_ssds() <= basics_.geometry.parity, "the labels name enough SSDs to start");
    const Mask online = members_.online();
    label_.settled = label_.generation++;
    label_.shift = shift_;
    for (unsigned i = 0; i < label_.seats.size(); ++i) {
      label_.seats[i] = members_[MemberIndex(i)].seat;
    }
    members_.note_labels();
    co_await write_round();
    if (basics_.faulted()) co_return;
    recorded_revision_ = revision;
    recorded_online_ = online;
    if (recorded()) break;
  }
  now_recorded_.notify();
}

Task<> Membership::record_contents(Contents contents) {
  {
    const Semaphore::Units alone = co_await line_.take();
    label_.contents = contents;
  }
  co_await record();
}

Task<bool> Membership::wait_until_recorded() const {
  while (!recorded() && !basics_.faulted()) co_await basics_.health.wait(now_recorded_);
  co_return !basics_.faulted();
}

Task<> Membership::write_round() {
  std::vector<Task<>> writes;
  Mask written = 0;
  for (const MemberIndex index : members_in(members_.in_service())) {
    const Member& member = members_[index];
    // A newcomer gets its first label in the round that seats it.
    if (!member.drive || member.seat.device_id != label_.seats[index.value].device_id) continue;
    label_.own_seat = index;
    writes.push_back(members_.write_label(index, encode_label(label_)));
    written |= bit(index);
  }
  co_await join(writes);
  co_await members_.flush(written);
}

Task<unsigned> Membership::verify() {
  const Semaphore::Units alone = co_await line_.take();
  unsigned damaged = 0;
  for (const MemberIndex index : members_in(members_.online())) {
    if (!members_.online(index)) continue;
    std::vector<std::uint64_t> offsets = members_.label_places(index, 0);
    std::ranges::copy(members_.label_places(index, 1), std::back_inserter(offsets));
    for (const std::uint64_t offset : offsets) {
      const Buffer block = co_await members_.read_metadata(index, offset, kBlockBytes);
      const Result<Label> label = decode_label(block.bytes());
      if (label && label->salt == label_.salt && label->own_seat == index) continue;
      if (!members_.online(index)) break;
      members_.count_checksum_errors(index);
      ++damaged;
    }
  }
  co_return damaged;
}

}  // namespace eplog
