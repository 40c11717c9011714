#include "map/stripe_map.h"

#include <bit>

namespace eplog {

StripeMap::StripeMap(const Geometry& geometry)
    : ssds_(geometry.ssds),
      data_chunks_(geometry.data_chunks()),
      page_cells_(kPageStripes * geometry.ssds),
      chapters_(divide_up(geometry.stripes(), kChapterStripes)) {
  end_ = StripeNumber(geometry.stripes());
  memory_bytes_ = chapters_.size() * sizeof(void*);
}

const StripeMap::Page* StripeMap::find_page(StripeNumber stripe) const {
  const std::unique_ptr<Chapter>& chapter = chapters_[stripe.value / kChapterStripes];
  if (!chapter) return nullptr;
  const Page& page = (*chapter)[stripe.value / kPageStripes % kChapterPages];
  return page.cells ? &page : nullptr;
}

StripeMap::Page& StripeMap::make_page(StripeNumber stripe) {
  std::unique_ptr<Chapter>& chapter = chapters_[stripe.value / kChapterStripes];
  if (!chapter) {
    chapter = std::make_unique<Chapter>();
    memory_bytes_ += sizeof(Chapter);
  }
  Page& page = (*chapter)[stripe.value / kPageStripes % kChapterPages];
  if (!page.cells) {
    page.cells = std::make_unique<Cell[]>(page_cells_);  // NOLINT(*-avoid-c-arrays)
    memory_bytes_ += page_cells_ * sizeof(Cell);
  }
  return page;
}

void StripeMap::set_extra(Page& page, std::size_t index, std::uint64_t value) {
  if (!page.extras) {
    if (value == 0) return;
    // NOLINTNEXTLINE(*-avoid-c-arrays)
    page.extras = std::make_unique<std::uint8_t[]>(page_cells_ + kPageStripes);
    memory_bytes_ += page_cells_ + kPageStripes;
  }
  page.extras[index] = static_cast<std::uint8_t>(value);
}

Entry StripeMap::entry_at(const Page& page, std::size_t cell) {
  const std::uint64_t high = page.extras ? page.extras[cell] : 0;
  const Slot slot(high << 32U | page.cells[cell].slot_low);
  const bool is_crc = slot != kLostSlot && (slot.value & kSlotFlag) != 0;
  return {is_crc ? Slot(slot.value & ~kSlotFlag) : slot, page.cells[cell].checksum, is_crc};
}

Entry StripeMap::entry(StripeNumber stripe, unsigned position) const {
  const Page* page = find_page(stripe);
  if (page == nullptr) return {};
  return entry_at(*page, stripe.value % kPageStripes * ssds_ + position);
}

Shift StripeMap::shift(StripeNumber stripe) const {
  const Page* page = find_page(stripe);
  if (page == nullptr || !page->extras) return {};
  return Shift(page->extras[page_cells_ + stripe.value % kPageStripes]);
}

StripeUpdate StripeMap::get(StripeNumber stripe) const {
  StripeUpdate whole{.stripe = stripe, .shift = shift(stripe)};
  const Page* page = find_page(stripe);
  for (unsigned position = 0; page != nullptr && position < ssds_; ++position) {
    whole.entries[position] = entry_at(*page, stripe.value % kPageStripes * ssds_ + position);
    if (whole.entries[position].slot != kUnmappedSlot) whole.positions |= bit(position);
  }
  return whole;
}

void StripeMap::apply(const StripeUpdate& update) {
  Page& page = make_page(update.stripe);
  const auto row = static_cast<unsigned>(update.stripe.value % kPageStripes);
  bool now_live = false;
  for (unsigned position = 0; position < ssds_; ++position) {
    const std::size_t cell = std::size_t{row} * ssds_ + position;
    Entry entry = entry_at(page, cell);
    if ((update.positions & bit(position)) != 0) {
      if (position < data_chunks_ && entry.stored()) --stored_data_chunks_;
      if (entry.is_crc) --crc_entries_;
      entry = update.entries[position];
      if (entry.is_crc) ++crc_entries_;
      if (position < data_chunks_ && entry.stored()) ++stored_data_chunks_;
      page.cells[cell] = {static_cast<std::uint32_t>(entry.slot.value), entry.checksum};
      set_extra(page, cell, (entry.slot.value | (entry.is_crc ? kSlotFlag : 0)) >> 32U);
    }
    now_live = now_live || entry.slot != kUnmappedSlot;
  }
  set_extra(page, page_cells_ + row, update.shift.value);

  live_stripes_ -= std::popcount(page.live);
  page.live = now_live ? page.live | bit(row) : page.live & ~bit(row);
  live_stripes_ += std::popcount(page.live);
  if (page.live == 0) {
    memory_bytes_ -= page_cells_ * sizeof(Cell) + (page.extras ? page_cells_ + kPageStripes : 0);
    page = {};
  }
}

bool StripeMap::live(StripeNumber stripe) const {
  const Page* page = find_page(stripe);
  return page != nullptr && (page->live >> (stripe.value % kPageStripes) & 1U) != 0;
}

StripeNumber StripeMap::next_live(StripeNumber from, StripeNumber end) const {
  while (from < end) {
    const Page* page = find_page(from);
    const std::uint64_t rest = page != nullptr ? page->live >> (from.value % kPageStripes) : 0;
    if (rest != 0) return std::min(end, from + std::countr_zero(rest));
    const bool has_chapter = chapters_[from.value / kChapterStripes] != nullptr;
    from = StripeNumber(round_up(from.value + 1, has_chapter ? kPageStripes : kChapterStripes));
  }
  return end;
}

std::uint64_t StripeMap::live_stripes_below(StripeNumber limit) const {
  std::uint64_t count = 0;
  for (StripeNumber stripe = next_live({}, limit); stripe < limit;) {
    const StripeNumber first(round_down(stripe.value, kPageStripes));
    const auto beyond = static_cast<unsigned>(kPageStripes - std::min(limit - first, kPageStripes));
    count += std::popcount(find_page(stripe)->live << beyond);
    stripe = next_live(first + kPageStripes, limit);
  }
  return count;
}

std::uint64_t StripeMap::memory_when_full(const Geometry& geometry) {
  const std::uint64_t cells = kPageStripes * geometry.ssds;
  const bool extras = geometry.slots > UINT32_MAX || geometry.has_shares();
  const std::uint64_t page_bytes = cells * sizeof(Cell) + (extras ? cells + kPageStripes : 0);
  return divide_up(geometry.stripes(), kPageStripes) * page_bytes +
         divide_up(geometry.stripes(), kChapterStripes) * (sizeof(void*) + sizeof(Chapter));
}

}  // namespace eplog
