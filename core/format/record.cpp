#include "format/record.h"

#include "format/codec.h"

namespace eplog {
namespace {

constexpr std::uint64_t kRecordHeadBytes = kEnvelopeBytes + 44;
constexpr unsigned kMarkBytes = 6;
constexpr std::uint64_t kLoggedChunkBytes = kChunkFieldBytes + 1 + kEntryBytes;
constexpr std::uint64_t kRunBytes = kChunkFieldBytes + 2;
constexpr std::uint64_t kStayMappedFlag = 0x8000;
constexpr std::uint64_t kClearedRunBytes = 2ULL * kChunkFieldBytes;

std::uint64_t log_stripe_bytes(const Geometry& geometry) { return 1 + 4ULL * geometry.logs; }

std::uint64_t full_stripe_bytes(const Geometry& geometry) {
  return kChunkFieldBytes + geometry.ssds * kEntryBytes;
}

void decode_log_stripe(Decoder& in, const Geometry& geometry, Record& record) {
  LogStripe stripe{.width = in.u8()};
  in.require(stripe.width > 0);
  for (unsigned row = 0; row < geometry.logs; ++row) stripe.checksums.at(row) = in.u32();
  Mask ssds = 0;
  for (unsigned i = 0; i < stripe.width; ++i) {
    const LoggedChunk chunk{.chunk = ChunkNumber(in.number(kChunkFieldBytes)),
                            .ssd = MemberIndex(in.u8()),
                            .entry = in.entry()};
    const bool mirrored = chunk.entry.slot == kMirroredSlot && geometry.logs > geometry.parity &&
                          stripe.width == 1 && chunk.ssd.value == 0;
    if (!in.require(chunk.chunk.value < geometry.chunks() && chunk.ssd.value < geometry.ssds &&
                    (ssds & bit(chunk.ssd)) == 0 &&
                    (mirrored || geometry.has_slot(chunk.entry.slot)))) {
      return;
    }
    ssds |= bit(chunk.ssd);
    record.chunks.push_back(chunk);
  }
  record.log_stripes.push_back(stripe);
}

FullStripe decode_full_stripe(Decoder& in, const Geometry& geometry) {
  FullStripe full{.stripe = StripeNumber(in.number(kChunkFieldBytes))};
  in.require(full.stripe.value < geometry.chunks() / geometry.data_chunks());
  for (unsigned position = 0; position < geometry.ssds; ++position) {
    const Entry& entry = full.entries.emplace_back(in.entry());
    in.require(geometry.has_slot(entry.slot));
  }
  return full;
}

}  // namespace

std::vector<std::byte> encode_header(const Record& record, std::uint64_t salt,
                                     const Geometry& geometry) {
  Encoder out = begin_envelope(Magic::record, salt);
  out.reserve(header_bytes(record, geometry));
  out.u32(record.previous);
  out.u64(record.start_id);
  out.u64(record.sequence.value);
  out.number(record.durable.value, kMarkBytes);
  out.u16(record.flushed_beyond);
  out.u64(record.position.value);
  out.u16(record.log_stripes.size());
  out.u16(record.full_stripes.size());
  out.u16(record.zeros.size());
  out.u8(record.shift.value);
  out.u8(record.cleared.size());

  auto chunk = record.chunks.begin();
  for (const LogStripe& stripe : record.log_stripes) {
    out.u8(stripe.width);
    for (unsigned row = 0; row < geometry.logs; ++row) out.u32(stripe.checksums.at(row));
    for (unsigned i = 0; i < stripe.width; ++i, ++chunk) {
      out.number(chunk->chunk.value, kChunkFieldBytes);
      out.u8(chunk->ssd.value);
      out.entry(chunk->entry);
    }
  }
  for (const FullStripe& full : record.full_stripes) {
    out.number(full.stripe.value, kChunkFieldBytes);
    for (const Entry& entry : full.entries) out.entry(entry);
  }
  for (const auto& [run, stay_mapped] : record.zeros) {
    out.number(run.first.value, kChunkFieldBytes);
    out.u16(run.count | (stay_mapped ? kStayMappedFlag : 0));
  }
  for (const StripeRun& run : record.cleared) {
    out.number(run.first.value, kChunkFieldBytes);
    out.number(run.count, kChunkFieldBytes);
  }
  return seal_envelope(std::move(out));
}

std::optional<Record> decode_header(Bytes bytes, std::uint64_t salt, const Geometry& geometry) {
  std::optional<Decoder> body = open_envelope(bytes, Magic::record, salt);
  if (!body) return std::nullopt;
  Decoder& in = *body;

  Record record;
  record.previous = in.u32();
  record.start_id = in.u64();
  record.sequence = Sequence(in.u64());
  record.durable = Sequence(in.number(kMarkBytes));
  record.flushed_beyond = in.u16();
  record.position = LogPosition(in.u64());
  const unsigned log_stripes = in.u16();
  const unsigned full_stripes = in.u16();
  const unsigned runs = in.u16();
  record.shift = Shift(in.u8());
  const unsigned cleared_runs = in.u8();
  in.require(geometry.has_shift(record.shift));

  for (unsigned i = 0; i < log_stripes && in.ok(); ++i) decode_log_stripe(in, geometry, record);
  for (unsigned i = 0; i < full_stripes && in.ok(); ++i) {
    record.full_stripes.push_back(decode_full_stripe(in, geometry));
  }
  std::uint64_t chunks = record.chunks.size() + record.full_stripes.size() * geometry.data_chunks();
  for (unsigned i = 0; i < runs && in.ok(); ++i) {
    const ChunkNumber first(in.number(kChunkFieldBytes));
    const std::uint64_t flagged_count = in.u16();
    const ChunkRun run{first, flagged_count & ~kStayMappedFlag};
    in.require(run.count > 0 && run.end().value <= geometry.chunks());
    chunks += run.count;
    record.zeros.push_back({run, (flagged_count & kStayMappedFlag) != 0});
  }
  for (unsigned i = 0; i < cleared_runs && in.ok(); ++i) {
    const StripeRun run{.first = StripeNumber(in.number(kChunkFieldBytes)),
                        .count = in.number(kChunkFieldBytes)};
    in.require(run.count > 0 && run.end().value <= geometry.stripes());
    record.cleared.push_back(run);
  }
  in.require(in.left() == 0 && chunks + cleared_runs <= geometry.batch_chunks &&
             record.durable + record.flushed_beyond < record.sequence &&
             record.position.value % kBlockBytes == 0);
  if (!in.ok()) return std::nullopt;
  return record;
}

std::uint64_t header_bytes(const Record& record, const Geometry& geometry) {
  return kRecordHeadBytes + record.log_stripes.size() * log_stripe_bytes(geometry) +
         record.chunks.size() * kLoggedChunkBytes +
         record.full_stripes.size() * full_stripe_bytes(geometry) +
         record.zeros.size() * kRunBytes + record.cleared.size() * kClearedRunBytes;
}

std::uint64_t header_bytes_bound(const Geometry& geometry, std::uint64_t chunks) {
  const std::uint64_t per_chunk =
      std::max(log_stripe_bytes(geometry) + kLoggedChunkBytes,
               divide_up(full_stripe_bytes(geometry), geometry.data_chunks()));
  return kRecordHeadBytes + chunks * per_chunk;
}

std::uint64_t record_bytes_bound(const Geometry& geometry, std::uint64_t chunks) {
  return round_up(header_bytes_bound(geometry, chunks), kBlockBytes) +
         chunks * geometry.chunk_bytes;
}

LogPosition log_chunk_position(const Record& record, const Geometry& geometry,
                               std::size_t log_stripe) {
  return record.position + round_up(header_bytes(record, geometry), kBlockBytes) +
         log_stripe * geometry.chunk_bytes;
}

LogCursor cursor_after(const Record& record, Bytes header, const Geometry& geometry) {
  const LogPosition end = log_chunk_position(record, geometry, record.log_stripes.size());
  const std::uint64_t to_wrap = geometry.log_bytes - end.value % geometry.log_bytes;
  const bool wraps = to_wrap < record_bytes_bound(geometry, geometry.batch_chunks);
  return {.next = record.sequence + 1,
          .position = wraps ? end + to_wrap : end,
          .previous = checksum_in_envelope(header)};
}

}  // namespace eplog
