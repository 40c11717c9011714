// The items in the journal's frames. Each assigns a part of what RAM holds of the committed state:
// the page index, the changes that wait to be merged into pages, the taken slots, or the ledger.
//
// A checkpoint lists what has changed, and takes a sweep a step further. The sweep goes round and
// round the pages and the sections of slots, and restates each one whole. So the frames of one
// round are all that a start needs, and it applies them in order.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "format/frame.h"
#include "format/ledger.h"
#include "format/page.h"

namespace eplog {

// The slots of an SSD are stored in sections of a bit for each. Bit 0 of section 0 is slot 1.
inline constexpr std::uint64_t kSectionSlots = 8 * kBlockBytes;
using SectionBits = std::array<std::uint64_t, kSectionSlots / 64>;

struct Section {
  MemberIndex ssd;
  std::uint64_t number = 0;

  [[nodiscard]] Slot first() const { return Slot(number * kSectionSlots + 1); }
  [[nodiscard]] Slot end() const { return first() + kSectionSlots; }
};

// Calls `visit(word, mask)` for the bits from `from` up to `to`, a word at a time.
template <typename Visit>
void for_each_word(std::uint64_t from, std::uint64_t to, Visit visit) {
  for (; from < to; from = round_up(from + 1, 64)) {
    visit(from / 64, ~Mask{} >> (64 - std::min(to - from, 64 - from % 64)) << (from % 64));
  }
}

// Of a run that reaches outside the section, only the inside counts.
void unmark_slots(SectionBits& bits, Section section, SlotRun run);

// The sweep's position counts pages and sections since create. A place is a position in a round,
// which has the pages first.
class SweepOrder {
 public:
  explicit SweepOrder(const Geometry& geometry);

  [[nodiscard]] std::uint64_t pages() const { return pages_; }
  [[nodiscard]] std::uint64_t round() const { return round_; }
  [[nodiscard]] std::uint64_t place_of(Section section) const {
    return pages_ + section.number * ssds_ + section.ssd.value;
  }
  [[nodiscard]] Section section_at(std::uint64_t place) const {
    return {MemberIndex((place - pages_) % ssds_), (place - pages_) / ssds_};
  }
  // The places that the sweep passes between two positions. The end may lie beyond the round.
  [[nodiscard]] Run<std::uint64_t> passed(std::uint64_t from, std::uint64_t to) const {
    return {from % round_, to - std::min(from, to)};
  }
  [[nodiscard]] bool is_among(std::uint64_t place, Run<std::uint64_t> passed) const {
    return passed.contains(place) || passed.contains(place + round_);
  }

 private:
  unsigned ssds_;
  std::uint64_t pages_;
  std::uint64_t round_;
};

// Builds the payload of one frame.
class JournalEncoder {
 public:
  explicit JournalEncoder(const Geometry& geometry) : geometry_(geometry) {}

  void begin_checkpoint(std::uint64_t swept_before, std::uint64_t swept_after);
  void page(PageNumber number, std::uint64_t live, const PagePlace& place, Bytes waiting);
  void changes(PageNumber number, std::uint64_t live, Bytes more);
  void section(Section section, const SectionBits& bits);
  // Writes nothing, and returns false, if section() would take less.
  bool slots(Section section, std::span<const SlotRun> taken, std::span<const SlotRun> freed);
  void ledger(const Ledger& ledger);

  [[nodiscard]] std::size_t size() const { return out_.size(); }
  // Whether one more item might not fit.
  [[nodiscard]] bool is_full() const;
  std::vector<std::byte> take() { return out_.take(); }

 private:
  const Geometry& geometry_;
  Encoder out_;
};

class JournalVisitor {
 public:
  virtual ~JournalVisitor() = default;

  virtual void begin_checkpoint(std::uint64_t swept_before, std::uint64_t swept_after) = 0;
  // Items that are not wanted are passed over, unchecked.
  virtual bool wants(PageNumber number) = 0;
  // Where an item for the section is to be applied, or null.
  virtual SectionBits* bits_of(Section section) = 0;
  // `live` is the page's count of live stripes, with its changes.
  virtual void page(PageNumber number, std::uint64_t live, const PagePlace& place,
                    Bytes waiting) = 0;
  virtual void changes(PageNumber number, std::uint64_t live, Bytes more) = 0;
  virtual void ledger(Ledger ledger) = 0;
};

// Returns false at the first malformed item.
bool decode_journal(Bytes payload, const Geometry& geometry, JournalVisitor& visitor);

// The sizes that follow from a geometry. They are part of the format, through plausible().
struct JournalSizes {
  explicit JournalSizes(const Geometry& geometry);

  std::uint64_t pages;     // For the largest LUN that the SSDs hold.
  std::uint64_t sections;  // Of each SSD.

  // Bytes of payload.
  std::uint64_t restated_page;  // A sweep merges a page that has more changes than this.
  std::uint64_t crowded_page;   // Any checkpoint merges one that has this many.
  std::uint64_t changes;        // A checkpoint merges pages rather than list more than this.

  // Bytes of each SSD.
  std::uint64_t merging_checkpoint;  // The most that one takes which merges every page.
  std::uint64_t checkpoint;          // The most that any one takes.
  std::uint64_t ring;
  std::uint64_t metadata;  // The ring, and room for two copies of each page.
};

// The sweep goes round once for every so many bytes of changes to each page. Under uniform writes
// a merge then takes in enough to cost a twenty-fifth of what they and their parity do.
inline constexpr std::uint64_t kPageShareOfRound = 8;

}  // namespace eplog
