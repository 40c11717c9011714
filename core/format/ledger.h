// The ledger: counters and repair progress that outlast a restart. Every checkpoint ends with one.
#pragma once

#include <eplog/status.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "format/codec.h"
#include "format/geometry.h"
#include "format/record.h"

namespace eplog {

inline constexpr std::size_t kMaxListedLosses = 1024;

struct MemberHistory {
  std::uint64_t joined = 0;  // As in its seat: a replacement does not inherit this history.
  std::uint64_t lifetime_written_bytes = 0;
  ErrorCounts errors;
};

struct RepairProgress {
  // Stripes below the cursor are rebuilt, on every member that had joined by this generation.
  std::uint64_t rebuild_generation = 0;
  StripeNumber rebuild_cursor;

  std::optional<StripeNumber> scrub_cursor;  // Set while a scrub is under way.
  ScrubReport scrub_so_far;
  std::optional<ScrubReport> last_scrub;

  void begin_scrub() {
    scrub_cursor = StripeNumber(0);
    scrub_so_far = {};
  }
};

// What a status says of a deduplicated LUN, which only its whole map could tell otherwise.
struct DedupTotals {
  std::uint64_t mapped_bytes = 0;
  std::uint64_t stored_bytes = 0;
};

struct Ledger {
  CommitCounts commits;
  std::uint64_t full_checkpoints = 0;
  Wear wear;
  RepairProgress repairs;
  std::vector<MemberHistory> members;
  std::vector<ChunkRun> lost;        // Ascending.
  std::optional<DedupTotals> dedup;  // Unless some of it is lost.
  bool flushes_taken_back = false;   // They may have been, and nobody has cleared that.
};

void encode_ledger(Encoder& out, const Ledger& ledger);
Ledger decode_ledger(Decoder& in, const Geometry& geometry);  // Check in.ok() afterwards.
std::uint64_t ledger_bytes_bound(const Geometry& geometry, std::uint64_t stripes);

}  // namespace eplog
