// The free slots of one SSD, or the free blocks for pages.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "format/journal.h"
#include "io/limits.h"

namespace eplog {

class SlotAllocator {
 public:
  // `segment_slots`, a power of two, is the least that is worth discarding.
  SlotAllocator(std::uint64_t slots, std::uint64_t segment_slots, const Limit& emptied_segments);

  // There must be a free slot. It fills one segment at a time, going round the SSD and preferring
  // empty ones, so that successive slots form runs.
  Slot allocate();
  // Takes a given slot. Returns false if it is taken already.
  bool claim(Slot slot);
  void free(SlotRun run);
  void free(Slot slot) { free({slot, 1}); }

  [[nodiscard]] bool taken(Slot slot) const;
  [[nodiscard]] std::uint64_t free_slots() const { return free_slots_; }
  [[nodiscard]] std::uint64_t memory_bytes() const;

  // Takes a run of whole segments, of at most `limit` slots, that have been emptied since they were
  // last discarded. Hand it back when the discard is done.
  std::optional<SlotRun> take_emptied(std::uint64_t limit);
  void return_discarded(SlotRun run);
  [[nodiscard]] std::uint64_t emptied_slots() const { return emptied_.size() * segment_slots_; }

  [[nodiscard]] const SectionBits& section(std::uint64_t number) const;
  [[nodiscard]] bool has_taken_in(std::uint64_t section) const { return !!pages_[section]; }
  [[nodiscard]] std::uint64_t sections_in_use() const { return present_pages_; }
  // For loading the journal. count_loaded() must follow, before anything else.
  SectionBits& section_to_load(std::uint64_t number) { return make_page(number).words; }
  void count_loaded();

 private:
  static constexpr std::uint64_t kPageBits = kSectionSlots;
  static constexpr std::uint64_t kPageWords = kPageBits / 64;

  struct Page {
    SectionBits words{};
    std::uint64_t taken = 0;
  };

  Page& make_page(std::uint64_t number);
  void flip(SlotRun run, bool take);
  [[nodiscard]] std::uint64_t word_at(std::uint64_t index) const;
  [[nodiscard]] std::uint64_t free_in(std::uint64_t segment) const;
  [[nodiscard]] bool segment_is_free(std::uint64_t segment) const {
    return free_in(segment) == segment_slots_;
  }
  void choose_segment();

  std::uint64_t slots_;
  std::uint64_t segment_slots_;
  const Limit& most_emptied_;
  std::uint64_t free_slots_;
  std::uint64_t cursor_ = 0;                  // Bit i stands for slot i + 1.
  std::uint64_t segment_end_ = 0;             // Of the one that the cursor is in.
  std::vector<std::unique_ptr<Page>> pages_;  // Null where all is free.
  std::uint64_t present_pages_ = 0;
  std::set<std::uint64_t> emptied_;  // Segments; they may have been refilled since.
};

}  // namespace eplog
