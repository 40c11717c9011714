// The pages of the map, and changes to them.
//
// A page is coded like a stripe: k leaves and m blocks of parity, one on each SSD. A leaf is one
// block, with a row for each of its stripes, and is the same in RAM as on disk. So is a list of
// changes, which only assigns: applying one twice does no harm.
#pragma once

#include <endian.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

#include "format/geometry.h"

namespace eplog {

using PageNumber = Number<struct PageTag, std::uint64_t>;
using LeafNumber = Number<struct LeafTag, std::uint64_t>;  // Of the whole map.

using Leaf = std::array<std::byte, kBlockBytes>;  // All zeros maps nothing.
using Changes = std::vector<std::byte>;           // To one page, oldest first.

// Some or all entries of one stripe.
struct StripeUpdate {
  StripeNumber stripe;
  Shift shift;
  Mask positions = 0;
  std::array<Entry, kMaxSsds> entries{};  // By position.
};

// Where a page is stored, and what its blocks must read as.
struct PagePlace {
  std::uint64_t block = 0;  // The offset on every SSD, in blocks. 0: it has never been written.
  std::array<Checksum, kMaxSsds> checksums{};  // The leaves, and then the parity.

  bool operator==(const PagePlace&) const = default;
};

// What the whole map holds. A stripe is live if any of its entries is not unmapped.
struct MapTotals {
  std::uint64_t live_stripes = 0;
  std::uint64_t data_chunks = 0;  // Those that have a slot, or are zeroed.
  std::uint64_t crc_entries = 0;

  MapTotals& operator+=(const MapTotals& more);
  MapTotals& operator-=(const MapTotals& less);
  bool operator==(const MapTotals&) const = default;
};

class PageFormat {
 public:
  explicit PageFormat(const Geometry& geometry);

  [[nodiscard]] unsigned leaves() const { return data_chunks_; }  // In a page.
  [[nodiscard]] std::uint64_t leaf_stripes() const { return leaf_stripes_; }
  [[nodiscard]] std::uint64_t page_stripes() const { return leaf_stripes_ * data_chunks_; }
  [[nodiscard]] std::uint64_t page_bytes() const { return page_stripes() * row_bytes_; }
  [[nodiscard]] std::uint64_t pages() const { return divide_up(stripes_, page_stripes()); }

  [[nodiscard]] LeafNumber leaf_of(StripeNumber stripe) const {
    return LeafNumber(stripe.value / leaf_stripes_);
  }
  [[nodiscard]] PageNumber page_of(StripeNumber stripe) const {
    return PageNumber(stripe.value / page_stripes());
  }
  [[nodiscard]] PageNumber page_of(LeafNumber leaf) const {
    return PageNumber(leaf.value / data_chunks_);
  }
  // These end with the LUN.
  [[nodiscard]] StripeRun stripes_of(LeafNumber leaf) const;
  [[nodiscard]] StripeRun stripes_of(PageNumber page) const;
  // The SSD with a page's leaf, or with its parity row `position - k`.
  [[nodiscard]] MemberIndex home(PageNumber page, unsigned position) const {
    return MemberIndex((page.value + position) % ssds_);
  }

  // The leaf is that of the stripe.
  [[nodiscard]] Entry entry(const Leaf& leaf, StripeNumber stripe, unsigned position) const;
  [[nodiscard]] Shift shift(const Leaf& leaf, StripeNumber stripe) const;
  template <typename Visit>
  void for_each_entry(const Leaf& leaf, StripeNumber stripe, Visit visit) const {
    const std::byte* entries = &leaf[row_offset(stripe) + shift_bytes_];
    for (unsigned position = 0; position < ssds_; ++position) {
      visit(position, load_entry(entries + position * kEntryBytes));
    }
  }
  // Selects what is not unmapped.
  [[nodiscard]] StripeUpdate get(const Leaf& leaf, StripeNumber stripe) const;
  [[nodiscard]] MapTotals totals(const Leaf& leaf, StripeNumber stripe) const;
  void put(Leaf& leaf, const StripeUpdate& update) const;
  void clear(Leaf& leaf, StripeRun stripes) const;

  // The same as changes. The stripes are in one page.
  void put(Changes& changes, const StripeUpdate& update) const;
  void clear(Changes& changes, StripeRun stripes) const;
  // Applies those changes to a page that fall in one of its leaves.
  void apply(Bytes changes, LeafNumber number, Leaf& leaf) const;

  // Whether all that came from a disk lies within the array.
  [[nodiscard]] bool is_sound(const Leaf& leaf) const;
  [[nodiscard]] bool is_sound(Bytes changes, PageNumber page) const;

 private:
  // An entry is longer than a word, so one load gets its slot.
  static Slot load_flagged_slot(const std::byte* entry) {
    std::uint64_t word = 0;
    std::memcpy(&word, entry, sizeof(word));
    return Slot(le64toh(word) & kLostSlot.value);
  }

  static Entry load_entry(const std::byte* from) {
    Checksum checksum = 0;
    std::memcpy(&checksum, from + kSlotFieldBytes, sizeof(checksum));
    const Slot slot = load_flagged_slot(from);
    const bool is_crc = slot != kLostSlot && (slot.value & kSlotFlag) != 0;
    return {is_crc ? Slot(slot.value & ~kSlotFlag) : slot, le32toh(checksum), is_crc};
  }

  [[nodiscard]] std::size_t row_offset(StripeNumber stripe) const {
    return stripe.value % leaf_stripes_ * row_bytes_;
  }
  [[nodiscard]] bool is_sound(const std::byte* entry) const;

  std::uint64_t stripes_;
  std::uint64_t slots_;
  unsigned ssds_;
  unsigned data_chunks_;
  unsigned shift_bytes_;
  unsigned mask_bytes_;
  std::size_t row_bytes_;
  std::uint64_t leaf_stripes_;
};

}  // namespace eplog
