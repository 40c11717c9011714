#include "format/journal.h"

#include <algorithm>

namespace eplog {
namespace {

// An item starts with a varint: its kind in the low bits, and a number above them.
enum class Kind : std::uint8_t { ledger, checkpoint, page, changes, section, taken, freed };
constexpr unsigned kKindBits = 3;

constexpr std::uint64_t kItemHeadBytes = 24;  // That varint, and the counts that follow it.
constexpr std::uint64_t kMaxChangesBytes = 32 << 20;

void begin_item(Encoder& out, Kind kind, std::uint64_t number) {
  out.varint(number << kKindBits | static_cast<unsigned>(kind));
}

std::uint64_t number_of(Section section, const Geometry& geometry) {
  return section.number * geometry.ssds + section.ssd.value;
}

std::uint64_t slots_in(Section section, const Geometry& geometry) {
  return std::min(kSectionSlots, geometry.slots - section.number * kSectionSlots);
}

// The part of a run that is in a section, counted from the section's first slot.
std::pair<std::uint64_t, std::uint64_t> clip(SlotRun run, Section section) {
  return {std::max(run.first, section.first()) - section.first(),
          std::min(run.end(), section.end()) - section.first()};
}

void encode_runs(Encoder& out, Section section, std::span<const SlotRun> runs) {
  out.varint(runs.size());
  std::uint64_t next = 0;
  for (const SlotRun& run : runs) {
    const auto [from, to] = clip(run, section);
    out.varint((from - next) << 1U | (to - from > 1 ? 1 : 0));
    if (to - from > 1) out.varint(to - from);
    next = to;
  }
}

std::uint64_t largest_item_bytes(const Geometry& geometry) {
  return kItemHeadBytes + std::max(ledger_bytes_bound(geometry, kMaxListedLosses),
                                   kBlockBytes * (geometry.data_chunks() + 1));
}

class ItemDecoder {
 public:
  ItemDecoder(Bytes payload, const Geometry& geometry, JournalVisitor& visitor)
      : in_(payload), geometry_(geometry), pages_(geometry), visitor_(visitor) {}

  bool run() {
    while (in_.ok() && in_.left() > 0) {
      const std::uint64_t head = in_.varint();
      const std::uint64_t number = head >> kKindBits;
      const auto kind = static_cast<Kind>(head & first_bits(kKindBits));
      if (kind == Kind::page || kind == Kind::changes) {
        if (in_.require(number < page_count_)) page(PageNumber(number), kind);
      } else if (kind == Kind::section || kind == Kind::taken || kind == Kind::freed) {
        const Section section{MemberIndex(number % geometry_.ssds), number / geometry_.ssds};
        if (!in_.require(section.number < divide_up(geometry_.slots, kSectionSlots))) break;
        kind == Kind::section ? bits(section) : runs(section, kind == Kind::taken);
      } else if (kind == Kind::checkpoint) {
        if (in_.ok()) visitor_.begin_checkpoint(number);
      } else if (in_.require(kind == Kind::ledger)) {
        Ledger ledger = decode_ledger(in_, geometry_);
        if (in_.ok()) visitor_.ledger(std::move(ledger));
      }
    }
    return in_.ok();
  }

 private:
  void page(PageNumber number, Kind kind) {
    const std::uint64_t live = in_.varint();
    const Bytes changes = in_.raw(in_.varint());
    in_.require(live <= pages_.page_stripes() && pages_.is_sound(changes, number));
    if (kind == Kind::changes) {
      if (in_.ok()) visitor_.changes(number, live, changes);
      return;
    }
    PagePlace place{.block = in_.varint()};
    for (unsigned i = 0; place.block != 0 && i < geometry_.ssds; ++i) {
      place.checksums.at(i) = in_.u32();
    }
    in_.require(
        place.block == 0 ||
        (place.block >= geometry_.metadata_offset / kBlockBytes &&
         place.block < (geometry_.metadata_offset + geometry_.metadata_bytes) / kBlockBytes));
    if (in_.ok()) visitor_.page(number, live, place, changes);
  }

  void bits(Section section) {
    const std::uint64_t slots = slots_in(section, geometry_);
    SectionBits words{};
    for (std::uint64_t i = 0; i < divide_up(slots, 64); ++i) words[i] = in_.u64();
    in_.require(slots % 64 == 0 || words[slots / 64] >> (slots % 64) == 0);
    if (in_.ok()) visitor_.section(section, words);
  }

  void runs(Section section, bool taken) {
    const std::uint64_t slots = slots_in(section, geometry_);
    runs_.clear();
    std::uint64_t next = 0;
    for (std::uint64_t left = in_.varint(); left > 0 && in_.ok(); --left) {
      const std::uint64_t head = in_.varint();
      const std::uint64_t count = (head & 1U) != 0 ? in_.varint() : 1;
      if (!in_.require(head >> 1U < slots - next)) return;
      next += head >> 1U;
      if (!in_.require(count > 0 && count <= slots - next)) return;
      runs_.push_back({section.first() + next, count});
      next += count;
    }
    if (in_.ok()) visitor_.slots(section, runs_, taken);
  }

  Decoder in_;
  const Geometry& geometry_;
  PageFormat pages_;
  std::uint64_t page_count_ = pages_.pages();
  JournalVisitor& visitor_;
  std::vector<SlotRun> runs_;
};

std::uint64_t frames_bytes_bound(const Geometry& geometry, std::uint64_t payload_bytes) {
  const std::uint64_t full = max_payload_bytes(geometry) - largest_item_bytes(geometry);
  return payload_bytes / full * kMaxShardBytes + frame_bytes(geometry, payload_bytes % full);
}

}  // namespace

void mark_slots(SectionBits& bits, Section section, std::span<const SlotRun> runs, bool taken) {
  for (const SlotRun& run : runs) {
    for (auto [from, to] = clip(run, section); from < to; from = round_up(from + 1, 64)) {
      const std::uint64_t count = std::min(to - from, 64 - from % 64);
      const Mask mask = ~Mask{} >> (64 - count) << (from % 64);
      bits[from / 64] = taken ? bits[from / 64] | mask : bits[from / 64] & ~mask;
    }
  }
}

void JournalEncoder::begin_checkpoint(std::uint64_t swept) {
  begin_item(out_, Kind::checkpoint, swept);
}

void JournalEncoder::page(PageNumber number, std::uint64_t live, const PagePlace& place,
                          Bytes waiting) {
  begin_item(out_, Kind::page, number.value);
  out_.varint(live);
  out_.varint(waiting.size());
  out_.raw(waiting);
  out_.varint(place.block);
  for (unsigned i = 0; place.block != 0 && i < geometry_.ssds; ++i) out_.u32(place.checksums.at(i));
}

void JournalEncoder::changes(PageNumber number, std::uint64_t live, Bytes more) {
  begin_item(out_, Kind::changes, number.value);
  out_.varint(live);
  out_.varint(more.size());
  out_.raw(more);
}

void JournalEncoder::section(Section section, const SectionBits& bits) {
  begin_item(out_, Kind::section, number_of(section, geometry_));
  for (std::uint64_t i = 0; i < divide_up(slots_in(section, geometry_), 64); ++i) out_.u64(bits[i]);
}

bool JournalEncoder::slots(Section section, std::span<const SlotRun> taken,
                           std::span<const SlotRun> freed) {
  Encoder items;
  for (const auto& [kind, runs] : {std::pair(Kind::taken, taken), std::pair(Kind::freed, freed)}) {
    if (runs.empty()) continue;
    begin_item(items, kind, number_of(section, geometry_));
    encode_runs(items, section, runs);
  }
  if (items.size() > slots_in(section, geometry_) / 8) return false;
  out_.raw(items.take());
  return true;
}

void JournalEncoder::ledger(const Ledger& ledger) {
  begin_item(out_, Kind::ledger, 0);
  encode_ledger(out_, ledger);
}

bool JournalEncoder::is_full() const {
  return size() + largest_item_bytes(geometry_) >= max_payload_bytes(geometry_);
}

bool decode_journal(Bytes payload, const Geometry& geometry, JournalVisitor& visitor) {
  return ItemDecoder(payload, geometry, visitor).run();
}

// A checkpoint may name each page and each section twice: for its changes, and in the sweep.
JournalSizes::JournalSizes(const Geometry& geometry)
    : sections(divide_up(geometry.slots, kSectionSlots)) {
  const PageFormat format(geometry);
  const std::uint64_t stripes =
      std::max(geometry.stripes(), geometry.slots * (100 - geometry.spare_percent) / 100);
  pages = divide_up(stripes, format.page_stripes());
  restated_page = format.page_bytes() / (2 * kPageShareOfRound);
  crowded_page = format.page_bytes() * 3 / 4;
  changes = std::min(pages * crowded_page, kMaxChangesBytes);

  const std::uint64_t index = pages * (kItemHeadBytes + sizeof(Checksum) * geometry.ssds);
  const std::uint64_t bitmaps =
      geometry.ssds * (sections * kItemHeadBytes + divide_up(geometry.slots, 64) * 8);
  const std::uint64_t merging =
      2 * (index + bitmaps + kItemHeadBytes) + ledger_bytes_bound(geometry, stripes);
  merging_checkpoint = frames_bytes_bound(geometry, merging);
  checkpoint = frames_bytes_bound(geometry, merging + changes + pages * restated_page);
  // A round may follow a checkpoint that restated everything, and must leave room for another.
  ring = 3 * checkpoint + divide_up(pages, kPageShareOfRound) * kBlockBytes;
  metadata = ring + 2 * pages * kBlockBytes;
}

}  // namespace eplog
