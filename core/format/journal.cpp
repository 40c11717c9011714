#include "format/journal.h"

#include <endian.h>

#include <algorithm>
#include <cstring>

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

std::vector<std::byte> encode_runs(Section section, std::span<const SlotRun> runs) {
  Encoder out;
  out.reserve(2 * runs.size());
  std::uint64_t next = 0;
  for (const SlotRun& run : runs) {
    const auto [from, to] = clip(run, section);
    out.varint((from - next) << 1U | (to - from > 1 ? 1 : 0));
    if (to - from > 1) out.varint(to - from);
    next = to;
  }
  return out.take();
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
        const std::uint64_t steps = in_.varint();
        if (in_.ok()) visitor_.begin_checkpoint(number, number + steps);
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
    if (kind == Kind::changes) {
      if (accepts(number, live, changes)) visitor_.changes(number, live, changes);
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
    if (accepts(number, live, changes)) visitor_.page(number, live, place, changes);
  }

  bool accepts(PageNumber number, std::uint64_t live, Bytes changes) {
    return in_.ok() && visitor_.wants(number) &&
           in_.require(live <= pages_.page_stripes() && pages_.is_sound(changes, number));
  }

  void bits(Section section) {
    const std::uint64_t slots = slots_in(section, geometry_);
    const Bytes stored = in_.raw(divide_up(slots, 64) * sizeof(Mask));
    SectionBits* words = in_.ok() ? visitor_.bits_of(section) : nullptr;
    if (words == nullptr) return;
    std::memcpy(words->data(), stored.data(), stored.size());
    for (Mask& word : *words) word = le64toh(word);
    in_.require(slots % 64 == 0 || (*words)[slots / 64] >> (slots % 64) == 0);
  }

  void runs(Section section, bool taken) {
    Decoder list(in_.raw(in_.varint()));
    SectionBits* words = in_.ok() ? visitor_.bits_of(section) : nullptr;
    if (words == nullptr) return;
    const std::uint64_t slots = slots_in(section, geometry_);
    const Mask fill = taken ? ~Mask{} : 0;
    for (std::uint64_t next = 0; list.left() > 0 && list.ok();) {
      const std::uint64_t head = list.varint();
      if (const std::uint64_t lone = next + (head >> 1U); (head & 1U) == 0 && lone < slots) {
        (*words)[lone / 64] ^= ((*words)[lone / 64] ^ fill) & bit(lone % 64);  // Most are such.
        next = lone + 1;
        continue;
      }
      const std::uint64_t count = (head & 1U) != 0 ? list.varint() : 1;
      const std::uint64_t first = next + std::min(head >> 1U, slots - next);
      if (!list.require(count > 0 && count <= slots - first)) break;
      next = first + count;
      for_each_word(first, next, [&](std::uint64_t word, Mask mask) {
        (*words)[word] ^= ((*words)[word] ^ fill) & mask;
      });
    }
    in_.require(list.ok());
  }

  Decoder in_;
  const Geometry& geometry_;
  PageFormat pages_;
  std::uint64_t page_count_ = pages_.pages();
  JournalVisitor& visitor_;
};

std::uint64_t frames_bytes_bound(const Geometry& geometry, std::uint64_t payload_bytes) {
  const std::uint64_t full = max_payload_bytes(geometry) - largest_item_bytes(geometry);
  return payload_bytes / full * kMaxShardBytes + frame_bytes(geometry, payload_bytes % full);
}

}  // namespace

void unmark_slots(SectionBits& bits, Section section, SlotRun run) {
  const auto [from, to] = clip(run, section);
  for_each_word(from, to, [&](std::uint64_t word, Mask mask) { bits[word] &= ~mask; });
}

SweepOrder::SweepOrder(const Geometry& geometry)
    : ssds_(geometry.ssds),
      pages_(PageFormat(geometry).pages()),
      round_(pages_ + divide_up(geometry.slots, kSectionSlots) * ssds_) {}

void JournalEncoder::begin_checkpoint(std::uint64_t swept_before, std::uint64_t swept_after) {
  begin_item(out_, Kind::checkpoint, swept_before);
  out_.varint(swept_after - swept_before);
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
    const std::vector<std::byte> list = encode_runs(section, runs);
    items.varint(list.size());
    items.raw(list);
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
