#include "map/space.h"

#include <algorithm>
#include <bit>

namespace eplog {
namespace {

constexpr std::uint64_t kSegmentBytes = 1 << 20;

}  // namespace

std::uint64_t segment_slots(const Geometry& geometry) {
  return std::clamp<std::uint64_t>(
      std::bit_floor(std::min(geometry.slots / 16, geometry.dispensable_slots())), 1,
      kSegmentBytes / geometry.chunk_bytes);
}

Space::Space(Loop& loop, const Geometry& geometry) : taken_back_(loop) {
  ssds_.reserve(geometry.ssds);
  for (unsigned i = 0; i < geometry.ssds; ++i) {
    ssds_.push_back({SlotAllocator(geometry.slots, segment_slots(geometry),
                                   geometry.slots - geometry.stripes())});
  }
}

void Space::reserve(Mask ssds) {
  for (; ssds != 0; ssds &= ssds - 1) {
    const MemberIndex ssd(std::countr_zero(ssds));
    check(available(ssd) > 0, "admission leaves a slot for every reservation");
    ++ssds_[ssd.value].reserved;
    ++ssds_[ssd.value].spent;
  }
}

Slot Space::take(MemberIndex ssd, Fill fill, bool reserved) {
  if (reserved) release(bit(ssd));
  check(available(ssd) > 0, "nobody takes a slot that another has reserved");
  return ssds_[ssd.value].slots.allocate(fill);
}

void Space::release(Mask ssds) {
  for (; ssds != 0; ssds &= ssds - 1) {
    check(ssds_[std::countr_zero(ssds)].reserved-- > 0, "a reservation ends once");
  }
}

void Space::refund(MemberIndex ssd) {
  release(bit(ssd));
  --ssds_[ssd.value].spent;
}

std::optional<SlotRun> Space::lend_emptied(MemberIndex ssd, std::uint64_t limit) {
  check(limit <= available(ssd) && lent(ssd).count == 0, "no reserved or lent slot is discarded");
  const std::optional<SlotRun> run = ssds_[ssd.value].slots.take_emptied(limit);
  if (run) ssds_[ssd.value].lent = *run;
  return run;
}

void Space::take_back(MemberIndex ssd) {
  ssds_[ssd.value].slots.return_discarded(std::exchange(ssds_[ssd.value].lent, {}));
  taken_back_.notify();
}

void Space::start_epoch() {
  for (Ssd& ssd : ssds_) ssd.spent_before = std::exchange(ssd.spent, 0);
}

std::uint64_t Space::memory_bytes() const {
  std::uint64_t bytes = 0;
  for (const Ssd& ssd : ssds_) bytes += ssd.slots.memory_bytes();
  return bytes;
}

}  // namespace eplog
