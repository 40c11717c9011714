// The committed state: for each stripe, the slots of data and parity that agree with one another.
//
// It is kept in sparse pages of fixed size, so an unwritten range takes no memory.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "format/frame.h"
#include "format/geometry.h"

namespace eplog {

// What is known of the map without its entries. A stripe is live if any of those is not unmapped.
class MapSummary {
 public:
  virtual ~MapSummary() = default;

  // The first live stripe in [from, end), or `end`.
  [[nodiscard]] virtual StripeNumber next_live(StripeNumber from, StripeNumber end) const = 0;
  [[nodiscard]] virtual std::uint64_t live_stripes_below(StripeNumber limit) const = 0;
  [[nodiscard]] StripeNumber end() const { return end_; }
  [[nodiscard]] std::uint64_t live_stripes() const { return live_stripes_; }
  [[nodiscard]] std::uint64_t stored_data_chunks() const { return stored_data_chunks_; }
  [[nodiscard]] std::uint64_t crc_entries() const { return crc_entries_; }
  [[nodiscard]] std::uint64_t memory_bytes() const { return memory_bytes_; }

 protected:
  StripeNumber end_;
  std::uint64_t live_stripes_ = 0;
  std::uint64_t stored_data_chunks_ = 0;
  std::uint64_t crc_entries_ = 0;
  std::uint64_t memory_bytes_ = 0;
};

class StripeMap final : public MapSummary {
 public:
  static constexpr std::uint64_t kPageStripes = 64;
  static constexpr std::uint64_t kChapterPages = 128;
  static constexpr std::uint64_t kChapterStripes = kChapterPages * kPageStripes;

  explicit StripeMap(const Geometry& geometry);

  [[nodiscard]] Entry entry(StripeNumber stripe, unsigned position) const;
  [[nodiscard]] Shift shift(StripeNumber stripe) const;
  [[nodiscard]] StripeUpdate get(StripeNumber stripe) const;  // Selects what is not unmapped.
  void apply(const StripeUpdate& update);

  [[nodiscard]] bool live(StripeNumber stripe) const;
  [[nodiscard]] StripeNumber next_live(StripeNumber from, StripeNumber end) const override;
  [[nodiscard]] std::uint64_t live_stripes_below(StripeNumber limit) const override;

  static std::uint64_t memory_when_full(const Geometry& geometry);

 private:
  struct Cell {
    std::uint32_t slot_low = 0;
    Checksum checksum = 0;
  };

  // NOLINTBEGIN(*-avoid-c-arrays): vectors would more than double the size of an empty page.
  struct Page {
    std::uint64_t live = 0;  // A bit for each stripe.
    std::unique_ptr<Cell[]> cells;
    // Only where needed: the fifth byte of each slot, flagged for a CRC, then each stripe's shift.
    std::unique_ptr<std::uint8_t[]> extras;
  };
  // NOLINTEND(*-avoid-c-arrays)

  using Chapter = std::array<Page, kChapterPages>;

  [[nodiscard]] const Page* find_page(StripeNumber stripe) const;
  Page& make_page(StripeNumber stripe);
  void set_extra(Page& page, std::size_t index, std::uint64_t value);
  static Entry entry_at(const Page& page, std::size_t cell);

  unsigned ssds_;
  unsigned data_chunks_;
  std::size_t page_cells_;
  std::vector<std::unique_ptr<Chapter>> chapters_;
};

}  // namespace eplog
