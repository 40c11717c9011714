// Checkpoints are runs of frames. A frame is cut into k shards and coded like a stripe, and each
// SSD keeps one shard at the same offset.
//
// Its payload assigns entries of the map. Full and incremental checkpoints differ only in which
// entries they list, so loading is applying every frame in order.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "format/codec.h"
#include "format/geometry.h"
#include "format/ledger.h"

namespace eplog {

inline constexpr std::uint64_t kShardHeadBytes = 48;
inline constexpr std::uint64_t kMaxShardBytes = 256 << 10;  // With its head.

// Some or all entries of one stripe.
struct StripeUpdate {
  StripeNumber stripe;
  Shift shift;
  Mask positions = 0;
  std::array<Entry, kMaxSsds> entries{};  // By position.
};

// Builds the payload of one frame.
class PayloadEncoder {
 public:
  void add(const StripeUpdate& update);  // Compact when stripes come in ascending order.
  void add(const Ledger& ledger);

  [[nodiscard]] std::size_t size() const { return out_.size(); }
  std::vector<std::byte> take();

 private:
  Encoder out_;
  StripeNumber next_;
};

struct PayloadVisitor {
  std::function<void(const StripeUpdate&)> on_update;
  std::function<void(Ledger)> on_ledger;
};

// Returns false at the first malformed item.
bool decode_payload(Bytes payload, const Geometry& geometry, const PayloadVisitor& visitor);

struct ShardHead {
  std::uint64_t start_id = 0;     // An earlier start may have left another frame in this place.
  std::uint64_t root_number = 0;  // Of the first root that names the frame.
  std::uint32_t payload_bytes = 0;
  MemberIndex ssd;
  std::uint64_t offset = 0;  // Where it belongs, which gives away a misdirected write.

  bool operator==(const ShardHead&) const = default;
};

struct Shard {
  ShardHead head;
  Bytes part;  // A k-th of the payload, or a row of parity over those.
};

std::vector<std::byte> encode_shard(const Shard& shard, std::uint64_t salt);
std::optional<Shard> decode_shard(Bytes bytes, std::uint64_t salt, const Geometry& geometry);

std::uint64_t part_bytes(const Geometry& geometry, std::uint64_t payload_bytes);
// What a frame takes of an area.
std::uint64_t frame_bytes(const Geometry& geometry, std::uint64_t payload_bytes);
// A frame is ended once its payload reaches this, which leaves room for any one more item.
std::uint64_t full_payload_bytes(const Geometry& geometry);

// The most that a checkpoint of `listed` stripes takes of an area, in an array of `stripes`.
std::uint64_t checkpoint_bytes_bound(const Geometry& geometry, std::uint64_t listed,
                                     std::uint64_t stripes);
// A full checkpoint is spread over several incremental ones, but must finish once this much of its
// area is used. An area has room for that, one more incremental checkpoint and the rest of the map.
std::uint64_t sweep_deadline_bytes(const Geometry& geometry, std::uint64_t stripes);
std::uint64_t area_bytes_for(const Geometry& geometry, std::uint64_t stripes);

}  // namespace eplog
