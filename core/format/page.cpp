#include "format/page.h"

#include <endian.h>

#include <algorithm>
#include <bit>
#include <cstring>

namespace eplog {
namespace {

constexpr unsigned kRowFieldBytes = 2;

std::uint64_t load(const std::byte* from, unsigned width) {
  if (width == 1) return static_cast<std::uint64_t>(*from);  // The usual width of a mask.
  std::uint64_t value = 0;
  for (unsigned i = 0; i < width; ++i) value |= static_cast<std::uint64_t>(from[i]) << (8 * i);
  return value;
}

std::byte* store(std::byte* to, std::uint64_t value, unsigned width) {
  for (unsigned i = 0; i < width; ++i) to[i] = static_cast<std::byte>(value >> (8 * i));
  return to + width;
}

std::byte* store_entry(std::byte* to, const Entry& entry) {
  const std::uint64_t slot = htole64(entry.slot.value | (entry.is_crc ? kSlotFlag : 0));
  const Checksum checksum = htole32(entry.checksum);
  std::memcpy(to, &slot, sizeof(slot));
  std::memcpy(to + kSlotFieldBytes, &checksum, sizeof(checksum));
  return to + kEntryBytes;
}

std::byte* extend(Changes& changes, std::size_t bytes) {
  changes.resize(changes.size() + bytes);
  return changes.data() + changes.size() - bytes;
}

}  // namespace

MapTotals& MapTotals::operator+=(const MapTotals& more) {
  live_stripes += more.live_stripes;
  data_chunks += more.data_chunks;
  crc_entries += more.crc_entries;
  return *this;
}

MapTotals& MapTotals::operator-=(const MapTotals& less) {
  live_stripes -= less.live_stripes;
  data_chunks -= less.data_chunks;
  crc_entries -= less.crc_entries;
  return *this;
}

PageFormat::PageFormat(const Geometry& geometry)
    : stripes_(geometry.stripes()),
      slots_(geometry.slots),
      ssds_(geometry.ssds),
      data_chunks_(geometry.data_chunks()),
      shift_bytes_(geometry.has_shares() ? 1 : 0),
      mask_bytes_(static_cast<unsigned>(divide_up(ssds_, 8))),
      row_bytes_(ssds_ * kEntryBytes + shift_bytes_),
      leaf_stripes_(kBlockBytes / row_bytes_) {
  if (geometry.leaf_stripes != 0) {
    leaf_stripes_ = std::min<std::uint64_t>(leaf_stripes_, geometry.leaf_stripes);
  }
}

StripeRun PageFormat::stripes_of(LeafNumber leaf) const {
  const std::uint64_t first = std::min(leaf.value * leaf_stripes_, stripes_);
  return {StripeNumber(first), std::min(leaf_stripes_, stripes_ - first)};
}

StripeRun PageFormat::stripes_of(PageNumber page) const {
  const std::uint64_t first = std::min(page.value * page_stripes(), stripes_);
  return {StripeNumber(first), std::min(page_stripes(), stripes_ - first)};
}

Entry PageFormat::entry(const Leaf& leaf, StripeNumber stripe, unsigned position) const {
  return load_entry(&leaf[row_offset(stripe) + shift_bytes_ + position * kEntryBytes]);
}

Shift PageFormat::shift(const Leaf& leaf, StripeNumber stripe) const {
  return shift_bytes_ == 0 ? Shift() : Shift(load(&leaf[row_offset(stripe)], 1));
}

StripeUpdate PageFormat::get(const Leaf& leaf, StripeNumber stripe) const {
  StripeUpdate whole{.stripe = stripe, .shift = shift(leaf, stripe)};
  for_each_entry(leaf, stripe, [&](unsigned position, const Entry& entry) {
    whole.entries[position] = entry;
    if (entry != Entry{}) whole.positions |= bit(position);
  });
  return whole;
}

MapTotals PageFormat::totals(const Leaf& leaf, StripeNumber stripe) const {
  MapTotals totals;
  for_each_entry(leaf, stripe, [&](unsigned position, const Entry& entry) {
    if (entry != Entry{}) totals.live_stripes = 1;
    if ((entry.stored() || entry == kZeroedEntry) && position < data_chunks_) ++totals.data_chunks;
    if (entry.is_crc) ++totals.crc_entries;
  });
  return totals;
}

void PageFormat::put(Leaf& leaf, const StripeUpdate& update) const {
  std::byte* entries = store(&leaf[row_offset(update.stripe)], update.shift.value, shift_bytes_);
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    const unsigned position = std::countr_zero(left);
    store_entry(entries + position * kEntryBytes, update.entries[position]);
  }
}

void PageFormat::clear(Leaf& leaf, StripeRun stripes) const {
  std::memset(&leaf[row_offset(stripes.first)], 0, stripes.count * row_bytes_);
}

// A change is a row of the page and a mask of positions. With a mask, the shift and those entries
// follow; without, the number of rows to clear.
void PageFormat::put(Changes& changes, const StripeUpdate& update) const {
  if (update.positions == 0) return;
  std::byte* next = extend(changes, kRowFieldBytes + mask_bytes_ + shift_bytes_ +
                                        std::popcount(update.positions) * kEntryBytes);
  next = store(next, update.stripe.value % page_stripes(), kRowFieldBytes);
  next = store(next, update.positions, mask_bytes_);
  next = store(next, update.shift.value, shift_bytes_);
  for (Mask left = update.positions; left != 0; left &= left - 1) {
    next = store_entry(next, update.entries[std::countr_zero(left)]);
  }
}

void PageFormat::clear(Changes& changes, StripeRun stripes) const {
  std::byte* next = extend(changes, 2 * kRowFieldBytes + mask_bytes_);
  next = store(next, stripes.first.value % page_stripes(), kRowFieldBytes);
  store(next + mask_bytes_, stripes.count, kRowFieldBytes);
}

void PageFormat::apply(Bytes changes, LeafNumber number, Leaf& leaf) const {
  const std::uint64_t first_row = number.value % data_chunks_ * leaf_stripes_;
  const std::uint64_t end_row = first_row + leaf_stripes_;
  for (const std::byte* next = changes.data(); next < changes.data() + changes.size();) {
    const std::uint64_t row = load(next, kRowFieldBytes);
    const Mask positions = load(next + kRowFieldBytes, mask_bytes_);
    next += kRowFieldBytes + mask_bytes_;
    if (positions == 0) {
      const std::uint64_t from = std::max(row, first_row);
      const std::uint64_t to = std::min(row + load(next, kRowFieldBytes), end_row);
      if (from < to) clear(leaf, {StripeNumber(from), to - from});
      next += kRowFieldBytes;
    } else if (row < first_row || row >= end_row) {
      next += shift_bytes_;
      for (Mask left = positions; left != 0; left &= left - 1) next += kEntryBytes;
    } else {
      std::byte* entries = std::copy_n(next, shift_bytes_, &leaf[(row - first_row) * row_bytes_]);
      next += shift_bytes_;
      for (Mask left = positions; left != 0; left &= left - 1, next += kEntryBytes) {
        std::memcpy(entries + std::countr_zero(left) * kEntryBytes, next, kEntryBytes);
      }
    }
  }
}

bool PageFormat::is_sound(const std::byte* entry) const {
  const Slot slot = load_flagged_slot(entry);
  return slot == kLostSlot || (slot.value != kSlotFlag && (slot.value & ~kSlotFlag) <= slots_);
}

bool PageFormat::is_sound(const Leaf& leaf) const {
  bool sound = true;
  for (std::uint64_t row = 0; row < leaf_stripes_; ++row) {
    const std::byte* start = &leaf[row * row_bytes_];
    sound &= load(start, shift_bytes_) < ssds_;
    for (unsigned position = 0; position < ssds_; ++position) {
      sound &= is_sound(start + shift_bytes_ + position * kEntryBytes);
    }
  }
  return sound;
}

bool PageFormat::is_sound(Bytes changes, PageNumber page) const {
  const std::uint64_t rows = stripes_of(page).count;
  const std::size_t head_bytes = kRowFieldBytes + mask_bytes_;
  bool sound = true;
  while (changes.size() >= head_bytes + kRowFieldBytes) {
    const std::uint64_t row = load(changes.data(), kRowFieldBytes);
    const Mask positions = load(&changes[kRowFieldBytes], mask_bytes_);
    std::size_t size = head_bytes;
    if (positions == 0) {
      sound &= row + load(&changes[size], kRowFieldBytes) <= rows;
      size += kRowFieldBytes;
    } else {
      sound &= row < rows && positions >> ssds_ == 0 && load(&changes[size], shift_bytes_) < ssds_;
      size += shift_bytes_;
    }
    for (Mask left = positions; left != 0; left &= left - 1, size += kEntryBytes) {
      if (size + kEntryBytes > changes.size()) return false;
      sound &= is_sound(&changes[size]);
    }
    changes = changes.subspan(size);
  }
  return sound && changes.empty();
}

}  // namespace eplog
