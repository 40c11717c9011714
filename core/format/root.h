// The root: one sector, on every SSD, that makes a checkpoint take effect.
//
// It is written only after all that it names is durable. So one intact copy proves that the frames
// exist, and a frame that cannot be read is damage, never a torn write.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "format/geometry.h"
#include "format/record.h"

namespace eplog {

// The frames in one of the two checkpoint areas.
struct AreaContents {
  std::uint64_t frames = 0;
  std::uint64_t used_bytes = 0;
  Checksum chain = 0;  // Of all their payloads, end to end.

  void append(const Geometry& geometry, Bytes payload);
  bool operator==(const AreaContents&) const = default;
};

struct Root {
  std::uint64_t number = 0;      // Rises by one with every root.
  std::uint64_t generation = 0;  // Of the labels when it was written.
  Mask absent = 0;               // SSDs that did not get this checkpoint.
  Mask returning = 0;  // Those of them that rejoin unasked. The labels may not say so yet.

  std::uint64_t start_id = 0;  // Only records of this start continue the log.
  LogCursor log;
  // No write after this checkpoint was acknowledged on the strength of the log, so the array can
  // start without any log device.
  bool log_closed = true;
  bool format_1 = false;  // The records that follow it have a CRC32C for each chunk.

  // While a full checkpoint is being written to the current area, the other still counts and is
  // read first. Stripes below the sweep cursor are in the current area already.
  unsigned current_area = 0;
  std::array<AreaContents, 2> areas{};
  std::optional<StripeNumber> sweep;

  std::uint64_t map_bytes = 0;  // The memory that the map took.

  bool operator==(const Root&) const = default;
};

// At most 512 bytes.
std::vector<std::byte> encode_root(const Root& root, std::uint64_t salt);
std::optional<Root> decode_root(Bytes bytes, std::uint64_t salt, const Geometry& geometry);

}  // namespace eplog
