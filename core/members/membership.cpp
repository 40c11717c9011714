#include "members/membership.h"

namespace eplog {

Task<> Membership::record_opening() {
  const std::uint64_t revision = members_.revision();
  label_.version = kFormatVersion;
  co_await write_round();
  co_await record_from(revision);
}

Task<> Membership::record_from(std::uint64_t vouched_revision) {
  const Semaphore::Units turn = co_await turn_.take();
  while (true) {
    ++label_.generation;
    co_await write_round();
    const std::uint64_t revision = members_.revision();
    if (members_.fault() || (!recordable() && revision != vouched_revision)) co_return;

    const Mask online = members_.online();
    label_.settled = label_.generation++;
    label_.shift = shift;
    for (unsigned i = 0; i < label_.seats.size(); ++i) {
      label_.seats[i] = members_[MemberIndex(i)].seat;
    }
    co_await write_round();
    if (members_.fault()) co_return;
    recorded_revision_ = revision;
    recorded_online_ = online;
    if (recorded()) break;
  }
  changes_.notify();
}

Task<> Membership::record_contents(Contents contents) {
  {
    const Semaphore::Units turn = co_await turn_.take();
    label_.contents = contents;
  }
  co_await record();
}

Task<bool> Membership::wait_until_recorded() {
  while (!recorded() && !members_.fault()) co_await changes_.wait();
  co_return !members_.fault();
}

Task<> Membership::write_round() {
  std::vector<Task<bool>> writes;
  Mask written = 0;
  for (const MemberIndex index : members_in(members_.in_service())) {
    Member& member = members_[index];
    // A newcomer gets its first label in the round that seats it.
    if (!member.drive || member.seat.device_id != label_.seats[index.value].device_id) continue;
    label_.own_seat = index;
    const std::vector<std::byte> bytes = encode_label(label_);
    for (unsigned slot = 0; slot < 2; ++slot) {
      if (slot != member.next_label_slot.value_or(slot)) continue;
      for (const std::uint64_t offset : label_offsets(member.drive->size_bytes(), slot)) {
        writes.push_back(members_.write_metadata(index, offset, bytes));
      }
    }
    member.next_label_slot = 1 - member.next_label_slot.value_or(1);
    written |= bit(index);
  }
  co_await join(writes);
  co_await members_.flush(written);
}

Task<unsigned> Membership::verify() {
  const Semaphore::Units turn = co_await turn_.take();
  unsigned damaged = 0;
  for (const MemberIndex index : members_in(members_.online())) {
    for (unsigned copy = 0; copy < 4 && members_.online(index); ++copy) {
      const std::uint64_t offset =
          label_offsets(members_[index].drive->size_bytes(), copy % 2).at(copy / 2);
      const Buffer block = co_await members_.read_metadata(index, offset, kBlockBytes);
      const Result<Label> label = decode_label(block.bytes());
      if (label && label->salt == label_.salt && label->own_seat == index) continue;
      if (!members_.online(index)) break;
      ++members_[index].status.errors.checksum;
      ++damaged;
    }
  }
  co_return damaged;
}

}  // namespace eplog
