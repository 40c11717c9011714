// How many chunks refer to each place in use.
//
// RAM has a bit for each place: whether it is shared. The counts of shared places are in pages, and
// those that do not fit in RAM spill into the end of the saved index. A start counts afresh, so
// what is spilled need not survive a crash. If it is lost, its places count as shared until then.
//
// Only the holder of `staging` uses this.
#pragma once

#include <list>

#include "dedup/backing.h"

namespace eplog::dedup {

class Counts {
 public:
  static constexpr std::uint32_t kUnknown = 0;

  struct Change {
    Place place;
    std::int64_t references;
  };

  Counts(Backing& backing, std::uint64_t capacity) : backing_(backing), capacity_(capacity) {}
  static std::uint64_t pages(const Layout& layout) {
    return divide_up(layout.places, page_places(layout));
  }
  static std::uint64_t page_bytes(const Layout& layout) {
    return page_places(layout) * sizeof(std::uint32_t) + 96;
  }
  static std::uint64_t table_bytes(const Layout& layout) {
    return layout.places / 8 + pages(layout) * sizeof(Slot) + page_bytes(layout);
  }

  // Counting begins with no place shared. The first walk over the map reports each reference but a
  // place's first. As long as another is needed, it reports them all.
  void clear();
  void count_further(Place place);
  Task<bool> needs_another_walk();
  void count_again(Place place);

  [[nodiscard]] bool is_shared(Place place) const { return shared_[index_of(place)]; }
  Task<std::uint32_t> references(Place place);
  // The places are in use. Returns those that no longer are.
  Task<std::vector<Place>> apply(std::vector<Change> changes);

  [[nodiscard]] bool has_spilled() const { return has_spilled_; }
  [[nodiscard]] std::uint64_t cached_bytes() const {
    return cache_.size() * page_bytes(backing_.layout);
  }

 private:
  struct Page {
    std::uint64_t number;
    std::vector<std::uint32_t> counts;  // Only those of shared places mean anything.
    bool dirty = true;
  };

  struct Slot {
    std::list<Page>::iterator page;  // If it is cached.
    std::uint32_t shared = 0;        // Places.
    bool cached = false;
    bool uncounted = false;
  };

  // Two counts take the room of one fingerprint. So to a reader of the saved index, a spilled page
  // is a chunk of unused entries.
  static std::uint64_t page_places(const Layout& layout) {
    return layout.chunk_bytes / kIndexEntryBytes * 2;
  }
  static std::uint64_t spilled_at(std::uint64_t i) {
    return i / 2 * kIndexEntryBytes + i % 2 * sizeof(std::uint32_t);
  }

  [[nodiscard]] std::uint64_t page_of(Place place) const { return index_of(place) / page_places_; }
  std::uint32_t& count_of(Place place) {
    return slots_[page_of(place)].page->counts[index_of(place) % page_places_];
  }
  [[nodiscard]] std::uint64_t spill_offset(std::uint64_t page) const;
  [[nodiscard]] bool has_room() const { return cache_.empty() || cache_.size() < capacity_; }
  void set_shared(Place place, bool is_shared);
  void add_page(std::uint64_t page);
  Task<> bring_in(std::uint64_t page);
  Task<> shrink_to(std::uint64_t pages);

  Backing& backing_;
  const std::uint64_t capacity_;  // In pages. One more is held while it is used.
  const std::uint64_t page_places_ = page_places(backing_.layout);
  std::vector<bool> shared_;
  std::vector<Slot> slots_;
  std::list<Page> cache_;  // The page that was used longest ago comes first.
  bool has_spilled_ = false;
};

}  // namespace eplog::dedup
