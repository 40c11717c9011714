#include "map/slot_allocator.h"

#include <eplog/async/buffer.h>
#include <eplog/async/check.h>

#include <bit>

namespace eplog {
namespace {

constexpr unsigned kSegmentsCompared = 64;

}  // namespace

SlotAllocator::SlotAllocator(std::uint64_t slots, std::uint64_t segment_slots,
                             const Limit& emptied_segments)
    : slots_(slots),
      segment_slots_(segment_slots),
      most_emptied_(emptied_segments),
      free_slots_(slots),
      pages_(divide_up(slots, kPageBits)) {}

// The bits from `index` to the end of its word, moved down to bit 0.
std::uint64_t SlotAllocator::word_at(std::uint64_t index) const {
  const std::unique_ptr<Page>& page = pages_[index / kPageBits];
  return page ? page->words[index % kPageBits / 64] >> (index % 64) : 0;
}

bool SlotAllocator::taken(Slot slot) const { return (word_at(slot.value - 1) & 1U) != 0; }

Slot SlotAllocator::allocate() {
  check(free_slots_ > 0, "a slot was set aside for every allocation");
  while (true) {
    if (cursor_ >= segment_end_) choose_segment();
    if (const int skipped = std::countr_one(word_at(cursor_)); skipped > 0) {
      cursor_ += skipped;
    } else {
      const Slot slot(++cursor_);
      claim(slot);
      return slot;
    }
  }
}

// The emptiest of the next few segments that have any room.
void SlotAllocator::choose_segment() {
  const std::uint64_t segments = divide_up(slots_, segment_slots_);
  std::uint64_t segment = divide_up(segment_end_, segment_slots_);
  std::uint64_t most_free = 0;
  for (unsigned seen = 0;
       most_free == 0 || (seen < kSegmentsCompared && most_free < segment_slots_); ++segment) {
    if (segment >= segments) segment = 0;
    const std::uint64_t first = segment * segment_slots_;
    if (const std::unique_ptr<Page>& page = pages_[first / kPageBits];
        page && page->taken == kPageBits) {
      segment = round_up(first + 1, kPageBits) / segment_slots_ - 1;
    } else if (const std::uint64_t free = free_in(segment); free > most_free) {
      most_free = free;
      cursor_ = first;
    }
    if (most_free > 0) ++seen;
  }
  segment_end_ = std::min(cursor_ + segment_slots_, slots_);
}

SlotAllocator::Page& SlotAllocator::make_page(std::uint64_t number) {
  std::unique_ptr<Page>& page = pages_[number];
  if (!page) {
    page = std::make_unique<Page>();
    ++present_pages_;
  }
  return *page;
}

const SectionBits& SlotAllocator::section(std::uint64_t number) const {
  static constexpr SectionBits kAllFree{};
  return pages_[number] ? pages_[number]->words : kAllFree;
}

void SlotAllocator::count_loaded() {
  free_slots_ = slots_;
  for (std::unique_ptr<Page>& page : pages_) {
    if (!page) continue;
    page->taken = 0;
    for (const std::uint64_t word : page->words) page->taken += std::popcount(word);
    free_slots_ -= page->taken;
    if (page->taken > 0) continue;
    page.reset();
    --present_pages_;
  }
}

bool SlotAllocator::claim(Slot slot) {
  if (taken(slot)) return false;
  flip({slot, 1}, true);
  return true;
}

void SlotAllocator::flip(SlotRun run, bool take) {
  for_each_word(run.first.value - 1, run.end().value - 1, [&](std::uint64_t index, Mask mask) {
    const std::uint64_t number = index / kPageWords;
    Page& page = make_page(number);
    std::uint64_t& word = page.words[index % kPageWords];
    check((word & mask) == (take ? 0 : mask), "a slot is taken once, and freed once");
    word ^= mask;
    const std::uint64_t count = std::bit_width(mask) - std::countr_zero(mask);
    page.taken = take ? page.taken + count : page.taken - count;
    if (page.taken > 0) return;
    pages_[number].reset();
    --present_pages_;
  });
  free_slots_ = take ? free_slots_ - run.count : free_slots_ + run.count;
}

void SlotAllocator::free(SlotRun run) {
  flip(run, false);
  for (std::uint64_t segment = (run.first.value - 1) / segment_slots_;
       segment * segment_slots_ < run.end().value - 1; ++segment) {
    if (!taken(Slot(segment * segment_slots_ + 1)) && segment_is_free(segment) &&
        !most_emptied_.reached_by(emptied_.size())) {
      emptied_.insert(segment);
    }
  }
}

std::uint64_t SlotAllocator::free_in(std::uint64_t segment) const {
  const std::uint64_t first = segment * segment_slots_;
  const std::uint64_t end = std::min(first + segment_slots_, slots_);
  const Mask own =
      segment_slots_ < 64 ? first_bits(static_cast<unsigned>(segment_slots_)) : ~Mask{};
  std::uint64_t free = end - first;
  for (std::uint64_t index = first; index < end; index += 64)
    free -= std::popcount(word_at(index) & own);
  return free;
}

std::optional<SlotRun> SlotAllocator::take_emptied(std::uint64_t limit) {
  std::optional<SlotRun> run;
  while (!emptied_.empty() && (run ? run->count : 0) + segment_slots_ <= limit) {
    const std::uint64_t segment = *emptied_.begin();
    const Slot first(segment * segment_slots_ + 1);
    if (run && run->first + run->count != first) break;
    emptied_.erase(emptied_.begin());
    if (!segment_is_free(segment)) continue;
    if (!run) run = SlotRun{.first = first};
    run->count += segment_slots_;
    flip({first, segment_slots_}, true);
  }
  return run;
}

void SlotAllocator::return_discarded(SlotRun run) { flip(run, false); }

std::uint64_t SlotAllocator::memory_bytes() const {
  return pages_.size() * sizeof(void*) + present_pages_ * sizeof(Page);
}

}  // namespace eplog
