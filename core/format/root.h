// The root: one block, on every SSD, that makes a checkpoint take effect.
//
// It is written only after all that it names is durable. So one intact copy proves that the frames
// and pages exist, and one that cannot be read is damage, never a torn write.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "format/frame.h"
#include "format/page.h"
#include "format/record.h"

namespace eplog {

// For each SSD, the offset in its ring at which the header copies that are still needed begin.
using CopyTails = std::array<std::uint32_t, kMaxSsds>;

struct Root {
  std::uint64_t number = 0;      // Rises by one with every root.
  std::uint64_t generation = 0;  // Of the labels when it was written.
  Mask absent = 0;               // SSDs that did not get this checkpoint.

  std::uint64_t start_id = 0;  // Only records of this start continue the log.
  LogCursor log;
  // No write after this checkpoint was acknowledged on the strength of the log, so the array can
  // start without any log device.
  bool log_closed = true;
  // It has none of the fields below, and the records that follow it have a CRC32C for each chunk.
  bool format_1 = false;

  bool fast_flush = false;  // Flushes after it may have been answered before the log had them.
  Mask returning = 0;       // The absent SSDs that rejoin unasked. The labels may not say so yet.
  CopyTails copy_tails{};

  FrameRing journal;
  FrameCursor tail;
  FrameCursor last;  // Where this root's own checkpoint begins.
  FrameCursor head;
  std::uint64_t swept = 0;  // Pages and sections, since create.

  MapTotals totals;
  bool needs_recount = false;  // A leaf was given up, so the totals and taken slots are too high.

  bool operator==(const Root&) const = default;
};

// At most 512 bytes.
std::vector<std::byte> encode_root(const Root& root, std::uint64_t salt);
std::optional<Root> decode_root(Bytes bytes, std::uint64_t salt, const Geometry& geometry);

}  // namespace eplog
