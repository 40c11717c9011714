#include "format/root.h"

#include "format/journal.h"

namespace eplog {
namespace {

constexpr unsigned kLogClosedFlag = 1;
constexpr unsigned kFormat2Flag = 8;
constexpr unsigned kRecountFlag = 16;
constexpr unsigned kFastFlushFlag = 32;

bool journal_is_plausible(const Root& root, const Geometry& geometry) {
  const FrameRing& ring = root.journal;
  const std::uint64_t end = geometry.metadata_offset + geometry.metadata_bytes;
  const JournalSizes sizes(geometry);
  return (ring.offset | ring.bytes | root.tail.position | root.last.position | root.head.position) %
                 kBlockBytes ==
             0 &&
         ring.bytes == sizes.ring && ring.offset >= geometry.metadata_offset &&
         ring.offset <= end - ring.bytes && root.tail.position <= root.last.position &&
         root.last.position <= root.head.position &&
         root.head.position - root.tail.position <= ring.bytes - sizes.checkpoint;
}

}  // namespace

std::vector<std::byte> encode_root(const Root& root, std::uint64_t salt) {
  Encoder out = begin_envelope(Magic::root, salt);
  out.u32(kFormat2Flag | (root.log_closed ? kLogClosedFlag : 0) |
          (root.needs_recount ? kRecountFlag : 0) | (root.fast_flush ? kFastFlushFlag : 0));
  out.u64(root.number);
  out.u64(root.generation);
  out.u64(root.start_id);
  out.u64(root.log.next.value);
  out.u64(root.log.position.value);
  out.u32(root.log.previous);
  out.u32(root.absent);
  out.u32(root.returning);
  out.u64(root.journal.offset);
  out.u64(root.journal.bytes);
  for (const FrameCursor& cursor : {root.tail, root.last, root.head}) {
    out.u64(cursor.position);
    out.u32(cursor.chain);
  }
  out.u64(root.swept);
  out.u64(root.totals.live_stripes);
  out.u64(root.totals.data_chunks);
  out.u64(root.totals.crc_entries);
  for (const std::uint32_t tail : root.copy_tails) out.u32(tail);
  return seal_envelope(std::move(out));
}

std::optional<Root> decode_root(Bytes bytes, std::uint64_t salt, const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(bytes, Magic::root, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;

  Root root;
  const unsigned flags = in.u32();
  root.log_closed = (flags & kLogClosedFlag) != 0;
  root.format_1 = (flags & kFormat2Flag) == 0;
  root.number = in.u64();
  root.generation = in.u64();
  root.start_id = in.u64();
  root.log = {.next = Sequence(in.u64()), .position = LogPosition(in.u64()), .previous = in.u32()};
  root.absent = in.u32();
  in.require(root.log.next.value > 0 && root.log.position.value % kBlockBytes == 0);
  if (root.format_1) return in.ok() ? std::optional(root) : std::nullopt;

  root.needs_recount = (flags & kRecountFlag) != 0;
  root.fast_flush = (flags & kFastFlushFlag) != 0;
  root.returning = in.u32();
  root.journal = {.offset = in.u64(), .bytes = in.u64()};
  root.tail = {.position = in.u64(), .chain = in.u32()};
  root.last = {.position = in.u64(), .chain = in.u32()};
  root.head = {.position = in.u64(), .chain = in.u32()};
  root.swept = in.u64();
  root.totals = {.live_stripes = in.u64(), .data_chunks = in.u64(), .crc_entries = in.u64()};
  for (std::uint32_t& tail : root.copy_tails) {
    tail = in.u32();
    in.require(tail < geometry.copies_bytes && tail % kBlockBytes == 0);
  }
  if (!in.require(journal_is_plausible(root, geometry))) return std::nullopt;
  return root;
}

}  // namespace eplog
