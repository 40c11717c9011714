#include "map/slot_allocator.h"

#include <eplog/async/buffer.h>
#include <eplog/async/check.h>

#include <bit>

namespace eplog {

SlotAllocator::SlotAllocator(std::uint64_t slots, std::uint64_t segment_slots,
                             std::uint64_t spare_slots)
    : slots_(slots),
      segment_bits_(std::countr_zero(segment_slots)),
      spare_slots_(spare_slots),
      free_slots_(slots),
      pages_(divide_up(slots, kSectionSlots)),
      segments_(divide_up(slots, segment_slots)) {}

// The bits from `index` to the end of its word, moved down to bit 0.
std::uint64_t SlotAllocator::word_at(std::uint64_t index) const {
  const std::unique_ptr<Page>& page = pages_[index / kSectionSlots];
  return page ? page->words[index % kSectionSlots / 64] >> (index % 64) : 0;
}

bool SlotAllocator::taken(Slot slot) const { return (word_at(slot.value - 1) & 1U) != 0; }

SlotRun SlotAllocator::slots_of(std::uint64_t segment) const {
  const std::uint64_t first = segment << segment_bits_;
  return {Slot(first + 1), std::min(bit(segment_bits_), slots_ - first)};
}

std::uint64_t SlotAllocator::free_in(std::uint64_t segment) const {
  const std::uint64_t first = segment << segment_bits_;
  const std::unique_ptr<Page>& page = pages_[first / kSectionSlots];
  return slots_of(segment).count -
         (page ? page->taken_by_segment[first % kSectionSlots >> segment_bits_] : 0);
}

Slot SlotAllocator::allocate(Fill fill) {
  check(free_slots_ > 0, "a slot was set aside for every allocation");
  Cursor& cursor = cursors_.at(static_cast<std::size_t>(fill));
  while (true) {
    if (cursor.next >= cursor.end) cursor = choose_segment(fill, cursor.end >> segment_bits_);
    if (const int skipped = std::countr_one(word_at(cursor.next)); skipped > 0) {
      cursor.next += skipped;
    } else {
      const Slot slot(++cursor.next);
      flip({slot, 1}, true);
      return slot;
    }
  }
}

SlotAllocator::Cursor SlotAllocator::choose_segment(Fill fill, std::uint64_t from) const {
  const SlotRun chosen =
      slots_of(fill == Fill::single
                   ? segments_.for_singles(from)
                   : segments_.for_runs(from, std::max(free_slots_, spare_slots_) >> segment_bits_,
                                        [this](std::uint64_t each) { return free_in(each); }));
  return {chosen.first.value - 1, chosen.end().value - 1};
}

bool SlotAllocator::claim(Slot slot) {
  if (taken(slot)) return false;
  flip({slot, 1}, true);
  return true;
}

// A segment at a time.
void SlotAllocator::flip(SlotRun run, bool take) {
  free_slots_ = take ? free_slots_ - run.count : free_slots_ + run.count;
  for (std::uint64_t index = run.first.value - 1; index < run.end().value - 1;) {
    const SlotRun segment = slots_of(index >> segment_bits_);
    const std::uint64_t count = run.within(segment).count;
    const std::uint64_t from = index % kSectionSlots;
    Page& page = make_page(index / kSectionSlots);
    for_each_word(from, from + count, [&](std::uint64_t word, Mask mask) {
      check((page.words[word] & mask) == (take ? 0 : mask), "a slot is taken once, and freed once");
      page.words[word] ^= mask;
    });
    std::uint16_t& in_segment = page.taken_by_segment[from >> segment_bits_];
    in_segment = static_cast<std::uint16_t>(take ? in_segment + count : in_segment - count);
    page.taken = take ? page.taken + count : page.taken - count;
    segments_.note(index >> segment_bits_, in_segment, segment.count);
    drop_if_empty(index / kSectionSlots);
    index += count;
  }
}

SlotAllocator::Page& SlotAllocator::make_page(std::uint64_t number) {
  std::unique_ptr<Page>& page = pages_[number];
  if (!page) {
    page = std::make_unique<Page>();
    page->taken_by_segment.resize(
        divide_up(std::min(kSectionSlots, slots_ - number * kSectionSlots), bit(segment_bits_)));
    ++present_pages_;
  }
  return *page;
}

void SlotAllocator::drop_if_empty(std::uint64_t number) {
  if (pages_[number]->taken > 0) return;
  pages_[number].reset();
  --present_pages_;
}

const SectionBits& SlotAllocator::section(std::uint64_t number) const {
  static constexpr SectionBits kAllFree{};
  return pages_[number] ? pages_[number]->words : kAllFree;
}

void SlotAllocator::count_loaded() {
  for (std::uint64_t number = 0; number < pages_.size(); ++number) {
    if (!pages_[number]) continue;
    Page& page = *pages_[number];
    for (std::uint64_t i = 0; i < page.taken_by_segment.size(); ++i) {
      std::uint64_t taken = 0;
      for_each_word(
          i << segment_bits_, (i + 1) << segment_bits_,
          [&](std::uint64_t word, Mask mask) { taken += std::popcount(page.words[word] & mask); });
      page.taken_by_segment[i] = static_cast<std::uint16_t>(taken);
      page.taken += taken;
      const std::uint64_t segment = (number * kSectionSlots >> segment_bits_) + i;
      if (taken > 0) segments_.note(segment, taken, slots_of(segment).count);
    }
    free_slots_ -= page.taken;
    drop_if_empty(number);
  }
}

std::optional<SlotRun> SlotAllocator::take_emptied(std::uint64_t limit) {
  const SegmentSet& emptied = segments_.emptied();
  if (emptied.size() == 0) return std::nullopt;
  std::uint64_t segment = emptied.next(0);
  SlotRun run{slots_of(segment).first, 0};
  for (; emptied.contains(segment) && run.count + slots_of(segment).count <= limit; ++segment) {
    run.count += slots_of(segment).count;
  }
  if (run.count == 0) return std::nullopt;
  flip(run, true);
  return run;
}

void SlotAllocator::return_discarded(SlotRun run) {
  flip(run, false);
  for (Slot slot = run.first; slot < run.end(); slot = slot + bit(segment_bits_)) {
    segments_.note_discarded((slot.value - 1) >> segment_bits_);
  }
}

std::uint64_t SlotAllocator::memory_bytes() const {
  const std::uint64_t counts = std::min(kSectionSlots, slots_) >> segment_bits_;
  return pages_.size() * sizeof(void*) + segments_.memory_bytes() +
         present_pages_ * (sizeof(Page) + counts * sizeof(std::uint16_t));
}

}  // namespace eplog
