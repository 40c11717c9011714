// The journal is a ring of frames. A frame is cut into k shards and coded like a stripe, and each
// SSD keeps one shard at the same offset.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "format/codec.h"
#include "format/geometry.h"

namespace eplog {

inline constexpr std::uint64_t kShardHeadBytes = 48;
inline constexpr std::uint64_t kMaxShardBytes = 256 << 10;  // With its head.

struct ShardHead {
  std::uint64_t start_id = 0;     // An earlier start may have left another frame in this place.
  std::uint64_t root_number = 0;  // Of the first root that names the frame.
  std::uint32_t payload_bytes = 0;
  MemberIndex ssd;
  std::uint64_t position = 0;  // Gives away a misdirected write, and a shard of an earlier lap.

  bool operator==(const ShardHead&) const = default;
};

struct Shard {
  ShardHead head;
  Bytes part;  // A k-th of the payload, or a row of parity over those.
};

std::vector<std::byte> encode_shard(const Shard& shard, std::uint64_t salt);
std::optional<Shard> decode_shard(Bytes bytes, std::uint64_t salt, const Geometry& geometry);

std::uint64_t max_payload_bytes(const Geometry& geometry);
std::uint64_t part_bytes(const Geometry& geometry, std::uint64_t payload_bytes);
// What a frame takes of each SSD.
std::uint64_t frame_bytes(const Geometry& geometry, std::uint64_t payload_bytes);

// Where frames go. A position counts bytes since create; a shard may wrap.
struct FrameRing {
  std::uint64_t offset = 0;
  std::uint64_t bytes = 0;

  [[nodiscard]] std::uint64_t offset_of(std::uint64_t position) const {
    return offset + position % bytes;
  }
  [[nodiscard]] std::uint64_t before_wrap(std::uint64_t position) const {
    return bytes - position % bytes;
  }
  bool operator==(const FrameRing&) const = default;
};

// The boundary between two frames.
struct FrameCursor {
  std::uint64_t position = 0;
  Checksum chain = 0;  // Of all payloads before it, end to end.

  void pass(const Geometry& geometry, Bytes payload);
  bool operator==(const FrameCursor&) const = default;
};

}  // namespace eplog
