// Owns the slots of all SSDs, and how many of the free ones are spoken for.
//
// A write reserves, when it is admitted, every slot that it and its commit will take. So neither
// can run out, however full the array is.
#pragma once

#include <eplog/async/signal.h>

#include <cstdint>
#include <vector>

#include "format/geometry.h"
#include "map/slot_allocator.h"

namespace eplog {

// The least that is worth discarding.
std::uint64_t segment_slots(const Geometry& geometry);

class Space {
 public:
  Space(Loop& loop, const Geometry& geometry);

  [[nodiscard]] const SlotAllocator& operator[](MemberIndex ssd) const {
    return ssds_[ssd.value].slots;
  }
  // Free, and not reserved.
  [[nodiscard]] std::uint64_t available(MemberIndex ssd) const {
    return ssds_[ssd.value].slots.free_slots() - ssds_[ssd.value].reserved;
  }

  // One slot on each of the given SSDs.
  void reserve(Mask ssds);
  // Ends a reservation by taking its slot. The commit of a replayed log has none, and needs none.
  Slot take(MemberIndex ssd, Fill fill, bool reserved = true);
  // Ends reservations whose slots are not wanted.
  void release(Mask ssds);
  // The same for one that the present epoch made, which then does not count as spent.
  void refund(MemberIndex ssd);
  SlotAllocator& to_load(MemberIndex ssd) { return ssds_[ssd.value].slots; }
  // For recovery. False if it is taken already.
  bool claim(MemberIndex ssd, Slot slot) { return ssds_[ssd.value].slots.claim(slot); }
  void free(MemberIndex ssd, SlotRun run) { ssds_[ssd.value].slots.free(run); }

  // Takes at most `limit` emptied slots out of use, so that no write can race with their discard.
  // An SSD lends one run at a time.
  std::optional<SlotRun> lend_emptied(MemberIndex ssd, std::uint64_t limit);
  void take_back(MemberIndex ssd);
  [[nodiscard]] SlotRun lent(MemberIndex ssd) const { return ssds_[ssd.value].lent; }
  [[nodiscard]] const Signal& taken_back() const { return taken_back_; }

  // How many slots the present epoch has reserved, whether or not it has taken them since.
  [[nodiscard]] std::uint64_t spent(MemberIndex ssd) const { return ssds_[ssd.value].spent; }
  [[nodiscard]] std::uint64_t spent_before(MemberIndex ssd) const {
    return ssds_[ssd.value].spent_before;
  }
  void start_epoch();

  [[nodiscard]] std::uint64_t memory_bytes() const;

 private:
  struct Ssd {
    SlotAllocator slots;
    std::uint64_t reserved = 0;
    std::uint64_t spent = 0;
    std::uint64_t spent_before = 0;  // By the epoch before.
    SlotRun lent;
  };

  std::vector<Ssd> ssds_;
  Signal taken_back_;
};

}  // namespace eplog
