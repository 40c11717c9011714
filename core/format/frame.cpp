#include "format/frame.h"

namespace eplog {
namespace {

constexpr unsigned kPositionFieldBytes = 7;
constexpr std::uint64_t kPartAlignment = 16;

}  // namespace

std::vector<std::byte> encode_shard(const Shard& shard, std::uint64_t salt) {
  Encoder out = begin_envelope(Magic::shard, salt);
  out.u32(shard.head.payload_bytes);
  out.u64(shard.head.start_id);
  out.u64(shard.head.root_number);
  out.u8(shard.head.ssd.value);
  out.number(shard.head.position, kPositionFieldBytes);
  out.raw(shard.part);
  return seal_envelope(std::move(out));
}

std::optional<Shard> decode_shard(Bytes bytes, std::uint64_t salt, const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(bytes, Magic::shard, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;

  Shard shard;
  shard.head.payload_bytes = in.u32();
  shard.head.start_id = in.u64();
  shard.head.root_number = in.u64();
  shard.head.ssd = MemberIndex(in.u8());
  shard.head.position = in.number(kPositionFieldBytes);
  shard.part = in.raw(part_bytes(geometry, shard.head.payload_bytes));
  in.require(in.left() == 0 && shard.head.payload_bytes > 0 &&
             shard.head.payload_bytes <= max_payload_bytes(geometry) &&
             shard.head.ssd.value < geometry.ssds);
  if (!in.ok()) return std::nullopt;
  return shard;
}

std::uint64_t max_payload_bytes(const Geometry& geometry) {
  return (kMaxShardBytes - kShardHeadBytes) * geometry.data_chunks();
}

std::uint64_t part_bytes(const Geometry& geometry, std::uint64_t payload_bytes) {
  return round_up(divide_up(payload_bytes, geometry.data_chunks()), kPartAlignment);
}

std::uint64_t frame_bytes(const Geometry& geometry, std::uint64_t payload_bytes) {
  return round_up(kShardHeadBytes + part_bytes(geometry, payload_bytes), kBlockBytes);
}

void FrameCursor::pass(const Geometry& geometry, Bytes payload) {
  position += frame_bytes(geometry, payload.size());
  chain = crc32c(payload, chain);
}

}  // namespace eplog
