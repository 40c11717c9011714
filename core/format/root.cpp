#include "format/root.h"

#include "format/codec.h"
#include "format/frame.h"

namespace eplog {
namespace {

constexpr unsigned kLogClosedFlag = 1;
constexpr unsigned kSweepingFlag = 2;
constexpr unsigned kSecondAreaFlag = 4;
constexpr unsigned kKeyedFlag = 8;

}  // namespace

void AreaContents::append(const Geometry& geometry, Bytes payload) {
  ++frames;
  used_bytes += frame_bytes(geometry, payload.size());
  chain = crc32c(payload, chain);
}

std::vector<std::byte> encode_root(const Root& root, std::uint64_t salt) {
  Encoder out = begin_envelope(Magic::root, salt);
  out.u32((root.log_closed ? kLogClosedFlag : 0) | (root.sweep ? kSweepingFlag : 0) |
          (root.current_area == 1 ? kSecondAreaFlag : 0) | (root.format_1 ? 0 : kKeyedFlag));
  out.u64(root.number);
  out.u64(root.generation);
  out.u64(root.start_id);
  out.u64(root.log.next.value);
  out.u64(root.log.position.value);
  out.u32(root.log.previous);
  out.u32(root.absent);
  out.u64(root.sweep.value_or(StripeNumber{}).value);
  out.u64(root.map_bytes);
  for (const AreaContents& area : root.areas) {
    out.u64(area.frames);
    out.u64(area.used_bytes);
    out.u32(area.chain);
    out.u32(0);
  }
  if (!root.format_1) out.u32(root.returning);
  return seal_envelope(std::move(out));
}

std::optional<Root> decode_root(Bytes bytes, std::uint64_t salt, const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(bytes, Magic::root, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;

  Root root;
  const unsigned flags = in.u32();
  root.log_closed = (flags & kLogClosedFlag) != 0;
  root.current_area = (flags & kSecondAreaFlag) != 0 ? 1 : 0;
  root.format_1 = (flags & kKeyedFlag) == 0;
  root.number = in.u64();
  root.generation = in.u64();
  root.start_id = in.u64();
  root.log = {.next = Sequence(in.u64()), .position = LogPosition(in.u64()), .previous = in.u32()};
  root.absent = in.u32();
  const StripeNumber sweep(in.u64());
  if ((flags & kSweepingFlag) != 0) root.sweep = sweep;
  root.map_bytes = in.u64();
  for (AreaContents& area : root.areas) {
    area = {.frames = in.u64(), .used_bytes = in.u64(), .chain = in.u32()};
    in.u32();
    in.require(area.used_bytes <= geometry.area_bytes && area.used_bytes % kBlockBytes == 0 &&
               area.frames <= area.used_bytes / kBlockBytes);
  }
  if (!root.format_1) root.returning = in.u32();
  in.require(root.log.next.value > 0 && root.log.position.value % kBlockBytes == 0 &&
             sweep.value <= geometry.stripes());
  if (!in.ok()) return std::nullopt;
  return root;
}

}  // namespace eplog
