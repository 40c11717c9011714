// Writes and reads one frame of a checkpoint, across all SSDs.
#pragma once

#include <vector>

#include "format/frame.h"
#include "members/members.h"

namespace eplog {

// Does not flush. `head.ssd` and `head.payload_bytes` are filled in.
Task<> write_frame(Members& members, std::uint64_t offset, ShardHead head,
                   std::vector<std::byte> payload);

struct Frame {
  std::vector<std::byte> payload;
  Mask damaged = 0;  // The SSDs whose shard is bad. Each was counted as a checksum error.
};

// The frame at `offset`, from any k intact shards, or nothing. It does not look beyond `limit`.
Task<std::optional<Frame>> read_frame(Members& members, std::uint64_t offset, std::uint64_t limit);

}  // namespace eplog
