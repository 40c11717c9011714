#include "map/slot_allocator.h"

#include <algorithm>

#include "io/property_test.h"

namespace eplog {
namespace {

// An allocator beside a plain table of what it should hold.
class CheckedAllocator {
 public:
  CheckedAllocator(std::uint64_t slots, std::uint64_t segment_slots)
      : allocator_(slots, segment_slots),
        segment_slots_(segment_slots),
        taken_(slots + 1),
        free_(slots) {}

  void allocate(std::uint64_t count) {
    for (count = std::min(count, free_); count > 0; --count) {
      take(allocator_.allocate(count % 7 < 3 ? Fill::run : Fill::single));
    }
  }

  void claim(Slot slot) {
    const bool was_free = !taken_[slot.value];
    RC_ASSERT(allocator_.claim(slot) == was_free);
    if (was_free) take(slot);
  }

  void free(Slot first, std::uint64_t count) {
    for (Slot slot = first; slot < first + count && slot.value < taken_.size(); ++slot) {
      if (!taken_[slot.value]) continue;
      allocator_.free(slot);
      taken_[slot.value] = false;
      ++free_;
    }
  }

  // Nothing that is being discarded may be live, or be handed out meanwhile.
  void discard(std::uint64_t limit, std::uint64_t allocations) {
    const std::optional<SlotRun> run = allocator_.take_emptied(limit);
    if (!run) return;
    RC_ASSERT(run->count <= limit);
    RC_ASSERT((run->first.value - 1) % segment_slots_ == 0U);
    RC_ASSERT(run->count % segment_slots_ == 0U || run->end().value == taken_.size());
    for (std::uint64_t i = 0; i < run->count; ++i) take(run->first + i);
    allocate(allocations);
    allocator_.return_discarded(*run);
    for (std::uint64_t i = 0; i < run->count; ++i) taken_[run->first.value + i] = false;
    free_ += run->count;
  }

  void compare(Slot slot) const {
    RC_ASSERT(allocator_.free_slots() == free_);
    RC_ASSERT(allocator_.taken(slot) == static_cast<bool>(taken_[slot.value]));
  }

 private:
  void take(Slot slot) {
    if (slot == kUnmappedSlot || taken_.at(slot.value)) RC_FAIL("a slot was handed out twice");
    taken_[slot.value] = true;
    --free_;
  }

  SlotAllocator allocator_;
  std::uint64_t segment_slots_;
  std::vector<bool> taken_;
  std::uint64_t free_;
};

RC_GTEST_PROP(SlotAllocator, NeverHandsOutATakenSlotAndLosesNone, ()) {
  // Now and then large enough to span pages of the bitmap.
  const std::uint64_t slots = any_between(1, any_between(0, 99) % 16 == 5 ? 70000 : 600);
  CheckedAllocator allocator(slots, 1ULL << any_between(0, 8));
  for (int step = 0; step < 20; ++step) {
    const Slot slot(any_between(1, slots));
    const std::uint64_t count = any_between(1, slots);
    const std::uint64_t action = any_between(0, 3);
    if (action == 0) allocator.allocate(count);
    if (action == 1) allocator.free(slot, count);
    if (action == 2) allocator.claim(slot);
    if (action == 3) allocator.discard(count, slot.value);
    allocator.compare(slot);
  }
  allocator.allocate(slots);
  allocator.compare(Slot(slots));
}

RC_GTEST_PROP(SlotAllocator, HandsOutFreeSpaceAsOneRunAndOffersItForDiscardOnceEmptied, ()) {
  const std::uint64_t segment_slots = 1ULL << any_between(0, 8);
  const std::uint64_t slots = any_between(segment_slots, 2000);
  SlotAllocator allocator(slots, segment_slots);
  for (std::uint64_t slot = 1; slot <= slots; ++slot) {
    if (allocator.allocate(Fill::run) != Slot(slot)) RC_FAIL("the run is broken");
  }
  RC_ASSERT(!allocator.take_emptied(slots));
  for (std::uint64_t slot = 1; slot <= slots; ++slot) allocator.free(Slot(slot));
  RC_ASSERT(allocator.take_emptied(slots).value_or(SlotRun{}).count == slots);
}

// Eight segments of 16 slots: 0 to 3 full, but for `holes`, and the others free.
SlotAllocator with_holes(std::initializer_list<SlotRun> holes) {
  SlotAllocator allocator(128, 16, 100);
  for (int i = 0; i < 64; ++i) allocator.allocate(Fill::run);
  for (const SlotRun& hole : holes) allocator.free(hole);
  return allocator;
}

TEST(SlotAllocator, SinglesPlugDenseSegmentsThenSparseOnesAndOnlyThenBreakIntoAWholeOne) {
  SlotAllocator allocator = with_holes({{Slot(2), 15}, {Slot(40), 1}, {Slot(49), 16}});
  EXPECT_EQ(allocator.allocate(Fill::single), Slot(40));
  for (Slot slot(2); slot <= Slot(16); ++slot) EXPECT_EQ(allocator.allocate(Fill::single), slot);
  EXPECT_EQ(allocator.allocate(Fill::single), Slot(49)) << "it is not discarded yet";
}

TEST(SlotAllocator, RunsLeaveAThirdOfTheSpareSlotsInWholeSegments) {
  SlotAllocator allocator = with_holes({{Slot(2), 14}, {Slot(18), 15}, {Slot(34), 14}});
  for (Slot slot(65); slot <= Slot(96); ++slot) EXPECT_EQ(allocator.allocate(Fill::run), slot);
  EXPECT_EQ(allocator.allocate(Fill::run), Slot(18)) << "the emptiest";
}

}  // namespace
}  // namespace eplog
