// Owns the (m + 1)th copy of each flushed header.
//
// A power cut may take all m log devices, and the data on the SSDs could not be found without the
// headers. So a flush first writes the new ones to one SSD, packed into as few blocks as they
// need. Each SSD has a ring for that. Nothing records where a copy went: recovery scans the rings,
// from where the root says that their tails were.
//
// A database's flush has a header of a hundred bytes, and a block for each would soon fill the
// rings. So a short copy repeats the ones before it, for as long as they fit in a block together.
// That block stays open: it lies beyond its ring's head, and the next one makes it needless, once
// that is flushed.
//
// Wakes: grew(), when more headers have a copy; filled(), when the rings are half full.
#pragma once

#include <deque>
#include <vector>

#include "format/root.h"
#include "members/members.h"

namespace eplog {

// No write of copies is longer, and so no stretch that is skipped at the end of a ring.
inline constexpr std::uint64_t kMaxPackedCopyBytes = 1 << 20;

class HeaderCopies {
 public:
  explicit HeaderCopies(Members& members)
      : members_(members),
        rings_(members.geometry().ssds),
        grew_(members.basics().loop),
        filled_(members.basics().loop) {}

  void add(Sequence sequence, std::vector<std::byte> header) {
    waiting_.push_back({sequence, std::move(header)});
  }

  // Writes the waiting headers up to `last`, without flushing. Returns false if there is no room.
  // One call at a time, and none while the SSDs are flushed for note_flush().
  Task<bool> write_through(Sequence last);
  void note_flush();
  // These headers have a copy, or need none.
  [[nodiscard]] Sequence copied() const { return copied_; }
  [[nodiscard]] const Signal& grew() const { return grew_; }
  // Forgets the waiting headers up to `last`, which need no copy.
  void skip_through(Sequence last);
  // Frees the room of the copies up to `last`, which a durable checkpoint covers.
  void release_through(Sequence last);

  // Where the copies after `last` begin, or will.
  [[nodiscard]] CopyTails tails_after(Sequence last) const;
  [[nodiscard]] bool half_full() const;
  [[nodiscard]] const Signal& filled() const { return filled_; }

 private:
  struct Waiting {
    Sequence sequence;
    std::vector<std::byte> header;
  };

  // Positions count bytes since the start, and do not wrap.
  struct Ring {
    using End = std::pair<Sequence, std::uint64_t>;  // Of a write, with its last header.

    std::uint64_t tail = 0;
    std::uint64_t head = 0;
    std::deque<End> ends;
  };

  struct Block {
    MemberIndex ssd;
    std::uint64_t start = 0;
    Sequence last;
  };

  // Appends the waiting headers up to `last`, as far as they fit, and returns the last of those.
  Sequence pack(Sequence last, std::uint64_t most_bytes, std::vector<std::byte>& packed) const;
  Task<bool> write_at(MemberIndex ssd, std::uint64_t start, Bytes packed);
  Task<bool> write_open_block(Sequence last);
  Task<bool> write_packs(Sequence last);
  void close_block();
  void advance(MemberIndex ssd, std::uint64_t end, Sequence last);
  [[nodiscard]] std::optional<std::uint64_t> find_room(MemberIndex ssd, std::uint64_t bytes) const;
  [[nodiscard]] std::optional<MemberIndex> choose_ssd(std::uint64_t bytes) const;

  Members& members_;
  std::deque<Waiting> waiting_;
  std::vector<Ring> rings_;
  std::optional<Block> open_;
  std::vector<std::byte> open_headers_;
  std::optional<Block> flushed_;  // The one that was open at the last flush.
  Sequence copied_;
  std::uint64_t used_bytes_ = 0;
  Signal grew_;
  Signal filled_;
};

}  // namespace eplog
