// The free slots of one SSD, or the free blocks for pages.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "format/journal.h"
#include "map/segments.h"

namespace eplog {

// What a slot is wanted for.
enum class Fill : std::uint8_t {
  single,
  run,  // Successive slots should lie together.
};

class SlotAllocator {
 public:
  // `segment_slots` is a power of two. `spare_slots` are free whenever no commit is owed.
  SlotAllocator(std::uint64_t slots, std::uint64_t segment_slots, std::uint64_t spare_slots = 0);
  // A bit for each slot, and a count and four bits for each segment.
  static std::uint64_t memory_when_full(std::uint64_t slots, std::uint64_t segment_slots) {
    return round_up(slots, kSectionSlots) / 8 + slots / segment_slots * 3;
  }

  // There must be a free slot. Singles and runs each fill one segment at a time.
  Slot allocate(Fill fill);
  // Takes a given slot. Returns false if it is taken already.
  bool claim(Slot slot);
  void free(SlotRun run) { flip(run, false); }
  void free(Slot slot) { free({slot, 1}); }

  [[nodiscard]] bool taken(Slot slot) const;
  [[nodiscard]] std::uint64_t free_slots() const { return free_slots_; }
  [[nodiscard]] std::uint64_t memory_bytes() const;

  // Takes a run of whole segments, of at most `limit` slots, that have been emptied since they were
  // last discarded. Hand it back when the discard is done.
  std::optional<SlotRun> take_emptied(std::uint64_t limit);
  void return_discarded(SlotRun run);
  [[nodiscard]] std::uint64_t emptied_slots() const {
    return segments_.emptied().size() << segment_bits_;
  }

  [[nodiscard]] const SectionBits& section(std::uint64_t number) const;
  [[nodiscard]] bool has_taken_in(std::uint64_t section) const { return !!pages_[section]; }
  [[nodiscard]] std::uint64_t sections_in_use() const { return present_pages_; }
  // For loading the journal. count_loaded() must follow, before anything else.
  SectionBits& section_to_load(std::uint64_t number) { return make_page(number).words; }
  void count_loaded();

 private:
  // Bit i stands for slot i + 1.
  struct Page {
    SectionBits words{};
    std::vector<std::uint16_t> taken_by_segment;
    std::uint64_t taken = 0;
  };

  // Bits of the segment that is being filled.
  struct Cursor {
    std::uint64_t next = 0;
    std::uint64_t end = 0;
  };

  Page& make_page(std::uint64_t number);
  void drop_if_empty(std::uint64_t number);
  void flip(SlotRun run, bool take);
  [[nodiscard]] std::uint64_t word_at(std::uint64_t index) const;
  [[nodiscard]] SlotRun slots_of(std::uint64_t segment) const;
  [[nodiscard]] std::uint64_t free_in(std::uint64_t segment) const;
  [[nodiscard]] Cursor choose_segment(Fill fill, std::uint64_t from) const;

  std::uint64_t slots_;
  unsigned segment_bits_;
  std::uint64_t spare_slots_;
  std::uint64_t free_slots_;
  std::vector<std::unique_ptr<Page>> pages_;  // One for each section. Null where all is free.
  std::uint64_t present_pages_ = 0;
  Segments segments_;
  std::array<Cursor, 2> cursors_;  // By Fill.
};

}  // namespace eplog
