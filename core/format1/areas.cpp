#include "format1/areas.h"

#include <array>
#include <bit>

#include "format/journal.h"

namespace eplog::format1 {
namespace {

constexpr unsigned kSweepingFlag = 2;
constexpr unsigned kSecondAreaFlag = 4;
constexpr std::size_t kAreasOffset = 88;

// An item starts with a varint: 0 for a ledger, 1 to restart the count of stripes from zero, or
// 2 plus the number of stripes skipped since the last update.
constexpr std::uint64_t kLedgerItem = 0;
constexpr std::uint64_t kRewindItem = 1;
constexpr std::uint64_t kFirstUpdateItem = 2;

// One varint holds an update's positions and, above them, its shift.
constexpr unsigned kShiftBit = kMaxSsds;

Entry decode_entry(Decoder& in, const Geometry& geometry) {
  Entry entry = in.entry();
  if (entry.slot == kUnmappedSlot || entry.slot == kLostSlot) return {entry.slot};
  entry.is_crc = true;
  in.require(geometry.has_slot(entry.slot));
  return entry;
}

}  // namespace

std::optional<std::vector<Area>> decode_areas(Bytes root, std::uint64_t salt,
                                              const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(root, Magic::root, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;
  const unsigned flags = in.u32();
  in.skip_to(kAreasOffset);

  const std::uint64_t area_bytes = geometry.metadata_bytes / 2;
  std::vector<Area> areas;
  for (const std::uint64_t start :
       {geometry.metadata_offset, geometry.metadata_offset + area_bytes}) {
    in.u64();  // The count of frames.
    const std::uint64_t used = in.u64();
    areas.push_back({{start}, {start + used, in.u32()}});
    in.u32();
    in.require(used <= area_bytes && used % kBlockBytes == 0);
  }
  if (!in.ok()) return std::nullopt;
  if ((flags & kSecondAreaFlag) == 0) std::swap(areas[0], areas[1]);
  if ((flags & kSweepingFlag) == 0) areas.erase(areas.begin());
  return areas;
}

bool decode_payload(Bytes payload, const Geometry& geometry, const PayloadVisitor& visitor) {
  Decoder in(payload);
  const std::uint64_t stripes = geometry.stripes();
  StripeNumber next;
  StripeUpdate update;
  while (in.ok() && in.left() > 0) {
    const std::uint64_t item = in.varint();
    if (item == kLedgerItem) {
      Ledger ledger = decode_ledger(in, geometry);
      if (in.ok()) visitor.on_ledger(std::move(ledger));
    } else if (item == kRewindItem) {
      next = StripeNumber(0);
    } else if (in.require(item - kFirstUpdateItem < stripes - next.value)) {
      update.stripe = next + (item - kFirstUpdateItem);
      next = update.stripe + 1;
      const std::uint64_t selector = in.varint();
      update.positions = selector & first_bits(kShiftBit);
      update.shift = Shift(selector >> kShiftBit);
      if (!in.require(update.positions <= geometry.ssd_mask() && selector >> kShiftBit < kMaxSsds &&
                      geometry.has_shift(update.shift))) {
        break;
      }
      for (Mask left = update.positions; left != 0; left &= left - 1) {
        update.entries.at(std::countr_zero(left)) = decode_entry(in, geometry);
      }
      if (in.ok()) visitor.on_update(update);
    }
  }
  return in.ok();
}

// Format 1 always kept room to finish a full checkpoint. The journal begins in that room, at the
// end of one area, and the rest of its ring lies over the frames as far as it can.
std::optional<JournalPlace> place_journal(const std::vector<Area>& areas,
                                          const Geometry& geometry) {
  using Extent = Run<std::uint64_t>;
  const JournalSizes sizes(geometry);
  const Extent all{geometry.metadata_offset, geometry.metadata_bytes};
  const std::uint64_t middle = all.first + all.count / 2;
  std::array<std::uint64_t, 2> frames_end{all.first, middle};
  for (const Area& area : areas) {
    frames_end.at(area.first.position == middle ? 1 : 0) = area.end.position;
  }
  const std::array<Extent, 2> free{
      {{frames_end[0], middle - frames_end[0]}, {frames_end[1], all.end() - frames_end[1]}}};

  for (const Extent& room : free) {
    if (room.count < sizes.merging_checkpoint) continue;
    const std::uint64_t ending_in_room =
        std::max(room.first + sizes.merging_checkpoint, all.first + sizes.ring) - sizes.ring;
    const std::uint64_t starting_in_room =
        std::min(room.end() - sizes.merging_checkpoint, all.end() - sizes.ring);
    for (const std::uint64_t offset : {ending_in_room, starting_in_room}) {
      const Extent ring{offset, sizes.ring};
      const Extent start = ring.within(room);
      std::uint64_t for_pages = 0;
      for (const Extent& each : free) for_pages += each.count - each.within(ring).count;
      if (start.count >= sizes.merging_checkpoint &&
          for_pages / kBlockBytes >= PageFormat(geometry).pages()) {
        return JournalPlace{{ring.first, ring.count}, start.first - ring.first};
      }
    }
  }
  return std::nullopt;
}

}  // namespace eplog::format1
