// Every on-disk structure reads back as written, stays within its bound, and is refused once any
// bit of it is changed or its end is cut off.
#include <algorithm>

#include "format/journal.h"
#include "format/label.h"
#include "format/record.h"
#include "format/root.h"
#include "format/testing.h"

namespace eplog {
namespace {

template <typename Decode>
void assert_damage_is_refused(std::vector<std::byte> bytes, Decode decode) {
  RC_ASSERT(!decode(Bytes(bytes).first(any_between(0, bytes.size() - 1))));
  const std::size_t at = any_between(0, bytes.size() - 1);
  bytes[at] ^= std::byte{1} << any_small(0, 7);
  RC_ASSERT(!decode(bytes));
}

RC_GTEST_PROP(Format, NumbersReadBack, ()) {
  const std::uint64_t value = any_u64();
  const unsigned width = any_small(1, 8);
  Encoder out;
  out.number(value, width);
  out.varint(value);
  const std::vector<std::byte> bytes = out.take();
  RC_ASSERT(std::to_integer<std::uint64_t>(bytes[0]) == value % 256);

  Decoder in(bytes);
  RC_ASSERT(in.number(width) == (value & (UINT64_MAX >> (64 - 8 * width))));
  RC_ASSERT(in.varint() == value);
  RC_ASSERT(in.ok());
  in.u8();
  RC_ASSERT(!in.ok());
}

RC_GTEST_PROP(Format, GeometryFitsItsDevicesOrIsRefused, ()) {
  const ArrayOptions options = any_shape();
  const std::uint64_t ssd_bytes = any_between(0, 1ULL << any_small(18, 50));
  const std::uint64_t log_bytes = any_between(0, 1ULL << any_small(18, 50));
  const Result<Geometry> geometry = plan_geometry(options, ssd_bytes, log_bytes);
  if (!geometry) {
    RC_ASSERT(std::min(ssd_bytes, log_bytes) < 16U << 20U);
    return;
  }
  RC_ASSERT(geometry->offset_of(Slot(geometry->slots + 1)) <= label_offsets(ssd_bytes, 0)[1]);
  RC_ASSERT(geometry->slots > geometry->stripes());
  RC_ASSERT(geometry->slots < kMirroredSlot.value);
  RC_ASSERT(std::ranges::count(possible_anchors(ssd_bytes), geometry->anchor_offset(Role::ssd)) ==
            1);
  if (geometry->logs == 0) return;
  RC_ASSERT(geometry->log_offset + geometry->log_bytes <= label_offsets(log_bytes, 0)[1]);
}

RC_GTEST_PROP(Format, LabelReadsBack, ()) {
  using enum MemberState;
  Label label{.salt = any_u64(),
              .name = std::string(any_between(1, kMaxNameBytes), 'n'),
              .geometry = any_geometry(),
              .generation = any_u64(),
              .settled = any_u64()};
  label.shift = any_shift(label.geometry);
  label.uuid.at(any_between(0, 15)) = 0xff;
  while (label.seats.size() < label.geometry.members()) {
    const MemberState state = std::array{online, rebuilding, failed, offline}.at(any_between(0, 3));
    label.seats.push_back({any_u64(), any_u64(), state, any_bool()});
  }
  label.own_seat = MemberIndex(any_between(0, label.seats.size() - 1));

  const std::vector<std::byte> bytes = encode_label(label);
  RC_ASSERT(bytes.size() <= kBlockBytes);
  RC_ASSERT(static_cast<bool>(decode_label(bytes).value() == label));
  assert_damage_is_refused(bytes, [](Bytes damaged) { return decode_label(damaged).has_value(); });
}

RC_GTEST_PROP(Format, RootReadsBack, ()) {
  const Geometry geometry = any_geometry();
  Root root{.number = any_u64(),
            .generation = any_u64(),
            .absent = any_between(0, geometry.ssd_mask()),
            .start_id = any_u64(),
            .log = {Sequence(any_between(1, UINT64_MAX)), LogPosition(any_u64() * kBlockBytes),
                    any_u32()},
            .log_closed = any_bool(),
            .returning = any_between(0, geometry.ssd_mask()),
            .journal = {geometry.metadata_offset, JournalSizes(geometry).ring},
            .tail = {any_u32() * kBlockBytes, any_u32()},
            .swept = any_u64(),
            .totals = {any_u64(), any_u64(), any_u64()},
            .needs_recount = any_bool()};
  root.last = {root.tail.position, any_u32()};
  root.head = {root.tail.position + any_between(0, 2) * kBlockBytes, any_u32()};
  root.copy_tails.at(any_between(0, kMaxSsds - 1)) = any_small(0, 3) * kBlockBytes;
  const std::uint64_t salt = any_u64();

  const std::vector<std::byte> bytes = encode_root(root, salt);
  RC_ASSERT(bytes.size() <= 512U);
  RC_ASSERT(static_cast<bool>(decode_root(bytes, salt, geometry) == root));
  RC_ASSERT(!decode_root(bytes, salt + 1, geometry));
  assert_damage_is_refused(
      bytes, [&](Bytes damaged) { return decode_root(damaged, salt, geometry).has_value(); });
}

// Adds an item of at most `room` chunks to the record, and returns how many it has.
std::uint64_t add_any_item(Record& record, const Geometry& geometry, std::uint64_t room) {
  const std::uint64_t kind = any_between(0, 2);
  if (kind == 0 && room >= geometry.data_chunks()) {
    FullStripe full{StripeNumber(any_between(0, geometry.chunks() / geometry.data_chunks() - 1))};
    while (full.entries.size() < geometry.ssds) full.entries.push_back(any_stored_entry(geometry));
    record.full_stripes.push_back(full);
    return geometry.data_chunks();
  }
  if (kind == 1 && any_bool()) {
    const std::uint64_t count = any_between(1, geometry.stripes());
    record.cleared.push_back({StripeNumber(any_between(0, geometry.stripes() - count)), count});
    return 1;
  }
  if (kind == 1) {
    const std::uint64_t count = any_between(1, std::min(room, geometry.chunks()));
    record.zeros.push_back(
        {{ChunkNumber(any_between(0, geometry.chunks() - count)), count}, any_bool()});
    return count;
  }
  if (geometry.logs > geometry.parity && any_bool()) {
    record.chunks.push_back({ChunkNumber(any_between(0, geometry.chunks() - 1)),
                             MemberIndex(0),
                             {kMirroredSlot, any_u32()}});
    record.log_stripes.push_back({.width = 1});
    return 1;
  }
  LogStripe stripe{.width = any_small(1, std::min(static_cast<unsigned>(room), geometry.ssds))};
  std::generate_n(stripe.checksums.begin(), geometry.logs, any_u32);
  for (unsigned i = 0; i < stripe.width; ++i) {
    record.chunks.push_back({ChunkNumber(any_between(0, geometry.chunks() - 1)),
                             MemberIndex(geometry.ssds - 1 - i), any_stored_entry(geometry)});
  }
  record.log_stripes.push_back(stripe);
  return stripe.width;
}

RC_GTEST_PROP(Format, RecordHeaderReadsBack, ()) {
  const Geometry geometry = any_geometry();
  Record record{.start_id = any_u64(),
                .sequence = Sequence(any_between(1, 1ULL << 48U)),
                .position = LogPosition(any_between(0, 1ULL << 50U) * kBlockBytes),
                .previous = any_u32()};
  record.shift = any_shift(geometry);
  record.durable = Sequence(any_between(0, record.sequence.value - 1));
  record.flushed_beyond = static_cast<std::uint16_t>(
      any_between(0, std::min<std::uint64_t>(record.sequence - record.durable - 1, UINT16_MAX)));
  std::uint64_t chunks = 0;
  for (auto items = any_between(0, 8); items > 0 && chunks < geometry.batch_chunks; --items) {
    chunks += add_any_item(record, geometry, geometry.batch_chunks - chunks);
  }
  const std::uint64_t salt = any_u64();

  const std::vector<std::byte> bytes = encode_header(record, salt, geometry);
  RC_ASSERT(bytes.size() == header_bytes(record, geometry));
  RC_ASSERT(bytes.size() <= header_bytes_bound(geometry, chunks));
  RC_ASSERT(static_cast<bool>(decode_header(bytes, salt, geometry) == record));
  RC_ASSERT(!decode_header(bytes, salt + 1, geometry));
  assert_damage_is_refused(
      bytes, [&](Bytes damaged) { return decode_header(damaged, salt, geometry).has_value(); });

  if (geometry.logs == 0) return;
  const std::uint64_t next =
      cursor_after(record, bytes, geometry).position.value % geometry.log_bytes;
  RC_ASSERT(next + record_bytes_bound(geometry, geometry.batch_chunks) <= geometry.log_bytes);
}

RC_GTEST_PROP(Format, ShardReadsBack, ()) {
  const Geometry geometry = any_geometry();
  const ShardHead head{any_u64(), any_u64(), any_small(1, 20000),
                       MemberIndex(any_between(0, geometry.ssds - 1)),
                       any_between(0, geometry.ssd_bytes)};
  const std::vector<std::byte> part(part_bytes(geometry, head.payload_bytes), std::byte{0x5a});
  const std::uint64_t salt = any_u64();

  const std::vector<std::byte> bytes = encode_shard({head, part}, salt);
  RC_ASSERT(bytes.size() <= frame_bytes(geometry, head.payload_bytes));
  const Shard shard = decode_shard(bytes, salt, geometry).value_or(Shard{});
  RC_ASSERT(static_cast<bool>(shard.head == head && std::ranges::equal(shard.part, part)));
  assert_damage_is_refused(
      bytes, [&](Bytes damaged) { return decode_shard(damaged, salt, geometry).has_value(); });
}

std::vector<std::uint64_t> numbers_in(const Ledger& ledger) {
  const CommitCounts& commits = ledger.commits;
  std::vector<std::uint64_t> numbers{
      commits.idle,
      commits.write_count,
      commits.space,
      commits.request,
      commits.repair,
      commits.unlogged,
      commits.restart,
      commits.reads,
      ledger.full_checkpoints,
      ledger.repairs.rebuild_generation,
      ledger.repairs.rebuild_cursor.value,
      ledger.repairs.scrub_cursor ? ledger.repairs.scrub_cursor->value + 1 : 0,
      ledger.repairs.last_scrub ? 1U : 0U};
  for (const ScrubReport& report :
       {ledger.repairs.scrub_so_far, ledger.repairs.last_scrub.value_or(ScrubReport{})}) {
    numbers.insert(numbers.end(),
                   {report.checked_bytes, report.repaired_chunks, report.lost_chunks});
  }
  for (const MemberHistory& member : ledger.members) {
    numbers.insert(numbers.end(), {member.joined, member.lifetime_written_bytes, member.errors.read,
                                   member.errors.write, member.errors.checksum});
  }
  for (const ChunkRun& run : ledger.lost)
    numbers.insert(numbers.end(), {run.first.value, run.count});
  return numbers;
}

RC_GTEST_PROP(Format, LedgerReadsBack, ()) {
  const Geometry geometry = any_geometry();
  Ledger ledger{.commits = {any_u64(), any_u64(), any_u64(), any_u64(), any_u64(), any_u64(),
                            any_u64(), any_u64()},
                .full_checkpoints = any_u64(),
                .repairs = {.rebuild_generation = any_u64(),
                            .rebuild_cursor = StripeNumber(any_between(0, geometry.stripes()))}};
  if (any_bool()) {
    ledger.repairs.scrub_cursor = StripeNumber(any_between(0, geometry.stripes()));
    ledger.repairs.scrub_so_far = {any_u64(), any_u64(), any_u64()};
  }
  if (any_bool()) ledger.repairs.last_scrub = ScrubReport{any_u64(), any_u64(), any_u64()};
  while (ledger.members.size() < geometry.members()) {
    ledger.members.push_back({any_u64(), any_u64(), {any_u64(), any_u64(), any_u64()}});
  }
  for (std::uint64_t next = 0; next < geometry.chunks() && any_bool();
       next = ledger.lost.back().end().value) {
    const std::uint64_t first = any_between(next, geometry.chunks() - 1);
    ledger.lost.push_back({ChunkNumber(first), any_between(1, geometry.chunks() - first)});
  }

  Encoder out;
  encode_ledger(out, ledger);
  const std::vector<std::byte> bytes = out.take();
  RC_ASSERT(bytes.size() <= ledger_bytes_bound(geometry, geometry.stripes()));
  Decoder in(bytes);
  const Ledger read = decode_ledger(in, geometry);
  RC_ASSERT(in.ok());
  RC_ASSERT(numbers_in(read) == numbers_in(ledger));
}

TEST(Format, WhatALaterReleaseAddsToTheLedgerIsSkipped) {
  Encoder out;
  encode_ledger(out, {.full_checkpoints = 7});
  std::vector<std::byte> bytes = out.take();
  bytes.back() = std::byte{255};
  bytes.resize(bytes.size() + 255, std::byte{0xee});
  Decoder in(bytes);
  const Geometry geometry{.ssds = 2, .parity = 1, .chunk_bytes = 4096};
  EXPECT_EQ(decode_ledger(in, geometry).full_checkpoints, 7);
  EXPECT_TRUE(in.ok() && in.left() == 0);
}

// Labels are checked against these sizes, so a change would lock out arrays that exist. The golden
// arrays are too small to notice.
TEST(Format, TheSizesThatALargeArrayMustHaveAreFixed) {
  const Geometry geometry{.ssds = 8, .parity = 2, .logs = 2, .chunk_bytes = 4096, .slots = 1 << 30};
  EXPECT_EQ(JournalSizes(geometry).ring, 5397180416);
  EXPECT_EQ(JournalSizes(geometry).metadata, 31576035328);
  EXPECT_EQ(record_bytes_bound(geometry, 4096), 16883712);
  EXPECT_EQ(kMaxAtomicBytes, 128 << 10);
  EXPECT_GE(kMaxBufferBytes, 16 << 20);
}

}  // namespace
}  // namespace eplog
