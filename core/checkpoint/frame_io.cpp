#include "checkpoint/frame_io.h"

#include <fmt/core.h>

#include "coding/erasure_code.h"

namespace eplog {
namespace {

Task<Buffer> read_ring(Members& members, MemberIndex ssd, FrameRing ring, std::uint64_t position,
                       std::uint64_t bytes) {
  const std::uint64_t first = std::min(bytes, ring.before_wrap(position));
  const Buffer front = co_await members.read_metadata(ssd, ring.offset_of(position), first);
  if (first == bytes) co_return front;
  const Buffer rest = co_await members.read_metadata(ssd, ring.offset, bytes - first);
  const Buffer whole = members.basics().loop.buffers().allocate(bytes);
  std::ranges::copy(rest.bytes(), std::ranges::copy(front.bytes(), whole.data()).out);
  co_return whole;
}

// A lost write leaves an intact shard of an earlier frame. The one that counts is the latest.
auto age_of(const ShardHead& head) {
  return std::tuple(head.start_id, head.root_number, head.payload_bytes);
}

}  // namespace

Task<> write_frame(Members& members, FrameRing ring, ShardHead head,
                   std::vector<std::byte> payload) {
  const Geometry& geometry = members.geometry();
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
    const std::vector<std::byte> shard =
        encode_shard({head, Bytes(payload).subspan(ssd.value * size, size)}, members.basics().salt);
    const std::uint64_t first = std::min(shard.size(), ring.before_wrap(head.position));
    writes.push_back(
        members.write_metadata(ssd, ring.offset_of(head.position), Bytes(shard).first(first)));
    if (first == shard.size()) continue;
    writes.push_back(members.write_metadata(ssd, ring.offset, Bytes(shard).subspan(first)));
  }
  co_await join(writes);
}

Task<> FrameReader::cover(std::uint64_t bytes) {
  if (next_.position + bytes <= window_end_) co_return;
  const std::uint64_t left = end_.position - next_.position;
  bytes = std::max(round_up(bytes, kBlockBytes),
                   members_.basics().limits.journal_read_bytes.allow(left));
  window_start_ = next_.position;
  window_end_ = window_start_ + bytes;
  windows_ = {};
  const std::vector<MemberIndex> ssds =
      members_in(members_.online() & members_.geometry().ssd_mask());
  std::vector<Task<Buffer>> reads;
  reads.reserve(ssds.size());
  for (const MemberIndex ssd : ssds) {
    reads.push_back(read_ring(members_, ssd, ring_, window_start_, bytes));
  }
  for (std::size_t i = 0; i < ssds.size(); ++i) {
    Buffer window = co_await reads[i];
    windows_[ssds[i].value] = std::move(window);
  }
}

Bytes FrameReader::view(MemberIndex ssd) const {
  const Buffer& window = windows_[ssd.value];
  return window ? Bytes(window.bytes()).subspan(next_.position - window_start_) : Bytes();
}

Task<> FrameReader::read_ahead() {
  if (done()) co_return;
  const Geometry& geometry = members_.geometry();
  co_await cover(kBlockBytes);
  std::uint64_t longest = 0;
  for (const MemberIndex ssd : members_in(geometry.ssd_mask())) {
    const std::uint64_t length = peek_envelope(view(ssd), Magic::shard).value_or(Envelope{}).length;
    if (length > std::min(kMaxShardBytes, end_.position - next_.position)) continue;
    longest = std::max(longest, length);
  }
  co_await cover(longest);
}

Task<Result<Frame>> FrameReader::next() {
  const Geometry& geometry = members_.geometry();
  const std::uint64_t offset = ring_.offset_of(next_.position);
  co_await read_ahead();
  std::optional<Frame> frame = assemble();
  if (frame) next_.pass(geometry, frame->payload);
  if (frame && (!done() || next_ == end_)) co_return *frame;
  co_return failure(ErrorCode::damaged,
                    fmt::format("the checkpoint at byte {} is damaged on more SSDs than parity "
                                "covers{}",
                                offset, members_.remedy()));
}

std::optional<Frame> FrameReader::assemble() {
  const Geometry& geometry = members_.geometry();
  std::array<std::optional<Shard>, kMaxSsds> shards;
  ShardHead latest;
  for (const MemberIndex ssd : members_in(geometry.ssd_mask())) {
    const std::optional<Shard> shard = decode_shard(view(ssd), members_.basics().salt, geometry);
    if (!shard || shard->head.ssd != ssd || shard->head.position != next_.position) continue;
    shards[ssd.value] = shard;
    if (age_of(shard->head) > age_of(latest)) latest = shard->head;
  }
  if (latest.payload_bytes == 0) return std::nullopt;

  const std::uint64_t size = part_bytes(geometry, latest.payload_bytes);
  parts_.resize(std::max(parts_.size(), size * geometry.data_chunks()));
  Frame frame{.payload = Bytes(parts_).first(latest.payload_bytes)};
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  for (unsigned ssd = 0; ssd < geometry.ssds; ++ssd) {
    const std::optional<Shard>& shard = shards[ssd];
    const bool intact = shard && age_of(shard->head) == age_of(latest);
    if (!intact && windows_[ssd] && members_.online(MemberIndex(ssd))) {
      members_.count_checksum_errors(MemberIndex(ssd));
      frame.damaged |= bit(ssd);
    }
    if (ssd < geometry.data_chunks()) {
      if (intact) std::ranges::copy(shard->part, &parts_[ssd * size]);
      (intact ? known : lost).push_back({ssd, &parts_[ssd * size]});
    } else if (intact && rows.size() < lost.size()) {
      rows.push_back({ssd - geometry.data_chunks(), const_cast<std::byte*>(shard->part.data())});
    }
  }
  if (rows.size() < lost.size()) return std::nullopt;
  decode(known, rows, lost, size);
  return frame;
}

}  // namespace eplog
