#include "checkpoint/frame_io.h"

#include "coding/erasure_code.h"

namespace eplog {
namespace {

struct ShardRead {
  Buffer buffer;  // What `shard` points into.
  std::optional<Shard> shard;
};

Task<ShardRead> read_shard(Members& members, MemberIndex ssd, std::uint64_t offset,
                           std::uint64_t limit) {
  ShardRead read;
  read.buffer = co_await members.read_metadata(ssd, offset, kBlockBytes);
  const std::uint64_t length =
      peek_envelope(read.buffer.bytes(), Magic::shard).value_or(Envelope{}).length;
  if (length > kBlockBytes && length <= std::min(kMaxShardBytes, limit - offset)) {
    read.buffer = co_await members.read_metadata(ssd, offset, length);
  }
  read.shard = decode_shard(read.buffer.bytes(), members.basics().salt, members.geometry());
  if (read.shard && (read.shard->head.ssd != ssd || read.shard->head.offset != offset)) {
    read.shard.reset();
  }
  co_return read;
}

// A lost write leaves an intact shard of an earlier frame. The one that counts is the latest.
auto age_of(const ShardHead& head) {
  return std::tuple(head.start_id, head.root_number, head.payload_bytes);
}

}  // namespace

Task<> write_frame(Members& members, std::uint64_t offset, ShardHead head,
                   std::vector<std::byte> payload) {
  const Geometry& geometry = members.geometry();
  head.offset = offset;
  head.payload_bytes = static_cast<std::uint32_t>(payload.size());
  const std::uint64_t size = part_bytes(geometry, payload.size());
  payload.resize(size * geometry.ssds);

  std::vector<Region> columns;
  std::vector<Region> rows;
  for (unsigned ssd = 0; ssd < geometry.ssds; ++ssd) {
    std::vector<Region>& regions = ssd < geometry.data_chunks() ? columns : rows;
    regions.push_back({static_cast<unsigned>(regions.size()), &payload[ssd * size]});
  }
  encode(columns, rows, size);

  std::vector<Task<bool>> writes;
  for (const MemberIndex ssd : members_in(members.in_service() & geometry.ssd_mask())) {
    head.ssd = ssd;
    const Shard shard{head, Bytes(payload).subspan(ssd.value * size, size)};
    writes.push_back(
        members.write_metadata(ssd, offset, encode_shard(shard, members.basics().salt)));
  }
  co_await join(writes);
}

Task<std::optional<Frame>> read_frame(Members& members, std::uint64_t offset, std::uint64_t limit) {
  const Geometry& geometry = members.geometry();
  const std::vector<MemberIndex> ssds = members_in(members.online() & geometry.ssd_mask());
  std::vector<Task<ShardRead>> tasks;
  tasks.reserve(ssds.size());
  for (const MemberIndex ssd : ssds) tasks.push_back(read_shard(members, ssd, offset, limit));
  std::vector<ShardRead> reads(geometry.ssds);
  ShardHead latest;
  for (std::size_t i = 0; i < ssds.size(); ++i) {
    ShardRead& read = reads[ssds[i].value];
    read = co_await tasks[i];
    if (read.shard && age_of(read.shard->head) > age_of(latest)) latest = read.shard->head;
  }
  if (latest.payload_bytes == 0) co_return std::nullopt;

  const std::uint64_t size = part_bytes(geometry, latest.payload_bytes);
  Frame frame{.payload = std::vector<std::byte>(size * geometry.ssds)};
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  for (unsigned ssd = 0; ssd < geometry.ssds; ++ssd) {
    const std::optional<Shard>& shard = reads[ssd].shard;
    const bool intact = shard && age_of(shard->head) == age_of(latest);
    std::byte* part = &frame.payload[ssd * size];
    if (intact) {
      std::ranges::copy(shard->part, part);
    } else if (reads[ssd].buffer && members.online(MemberIndex(ssd))) {
      members.count_checksum_errors(MemberIndex(ssd));
      frame.damaged |= bit(ssd);
    }
    if (ssd < geometry.data_chunks()) {
      (intact ? known : lost).push_back({ssd, part});
    } else if (intact && rows.size() < lost.size()) {
      rows.push_back({ssd - geometry.data_chunks(), part});
    }
  }
  if (rows.size() < lost.size()) co_return std::nullopt;
  decode(known, rows, lost, size);
  frame.payload.resize(latest.payload_bytes);
  co_return frame;
}

}  // namespace eplog
