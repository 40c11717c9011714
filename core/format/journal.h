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

// The runs are ascending. Of those that reach outside the section, only the inside counts.
void mark_slots(SectionBits& bits, Section section, std::span<const SlotRun> runs, bool taken);

// Builds the payload of one frame.
class JournalEncoder {
 public:
  explicit JournalEncoder(const Geometry& geometry) : geometry_(geometry) {}

  void begin_checkpoint(std::uint64_t swept);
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

  // The sweep had passed so many pages and sections, since create, when the checkpoint began.
  virtual void begin_checkpoint(std::uint64_t swept) = 0;
  // `live` is the page's count of live stripes, with its changes.
  virtual void page(PageNumber number, std::uint64_t live, const PagePlace& place,
                    Bytes waiting) = 0;
  virtual void changes(PageNumber number, std::uint64_t live, Bytes more) = 0;
  virtual void section(Section section, const SectionBits& bits) = 0;
  virtual void slots(Section section, std::span<const SlotRun> runs, bool taken) = 0;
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
