#include "format/ledger.h"

#include <array>

namespace eplog {
namespace {

constexpr std::array kCommitCounters{&CommitCounts::idle,    &CommitCounts::write_count,
                                     &CommitCounts::space,   &CommitCounts::request,
                                     &CommitCounts::repair,  &CommitCounts::unlogged,
                                     &CommitCounts::restart, &CommitCounts::reads};
constexpr std::uint64_t kMaxVarintBytes = 10;
// A ledger ends with a length, and bytes that a reader can do without.
constexpr std::uint64_t kMaxExtensionBytes = 1 + UINT8_MAX;
constexpr std::uint8_t kDedupTotalsTag = 1;
constexpr std::uint64_t kDedupTotalsBytes = 17;

void encode_report(Encoder& out, const ScrubReport& report) {
  out.varint(report.checked_bytes);
  out.varint(report.repaired_chunks);
  out.varint(report.lost_chunks);
}

ScrubReport decode_report(Decoder& in) {
  return {.checked_bytes = in.varint(), .repaired_chunks = in.varint(), .lost_chunks = in.varint()};
}

StripeNumber decode_cursor(Decoder& in, const Geometry& geometry) {
  const StripeNumber cursor(in.varint());
  in.require(cursor.value <= geometry.stripes());
  return cursor;
}

}  // namespace

void encode_ledger(Encoder& out, const Ledger& ledger) {
  for (const auto counter : kCommitCounters) out.varint(ledger.commits.*counter);
  out.varint(ledger.full_checkpoints);
  out.varint(ledger.wear.ssd_bytes);
  out.varint(ledger.wear.conventional_bytes);
  out.varint(ledger.repairs.rebuild_generation);
  out.varint(ledger.repairs.rebuild_cursor.value);
  out.u8(ledger.repairs.scrub_cursor ? 1 : 0);
  if (ledger.repairs.scrub_cursor) {
    out.varint(ledger.repairs.scrub_cursor->value);
    encode_report(out, ledger.repairs.scrub_so_far);
  }
  out.u8(ledger.repairs.last_scrub ? 1 : 0);
  if (ledger.repairs.last_scrub) encode_report(out, *ledger.repairs.last_scrub);

  out.u8(ledger.members.size());
  for (const MemberHistory& member : ledger.members) {
    out.varint(member.joined);
    out.varint(member.lifetime_written_bytes);
    out.varint(member.errors.read);
    out.varint(member.errors.write);
    out.varint(member.errors.checksum);
  }
  out.u16(ledger.lost.size());
  for (const ChunkRun& run : ledger.lost) {
    out.number(run.first.value, kChunkFieldBytes);
    out.number(run.count, kChunkFieldBytes);
  }
  out.u8(ledger.dedup ? kDedupTotalsBytes : 0);
  if (!ledger.dedup) return;
  out.u8(kDedupTotalsTag);
  out.u64(ledger.dedup->mapped_bytes);
  out.u64(ledger.dedup->stored_bytes);
}

Ledger decode_ledger(Decoder& in, const Geometry& geometry) {
  Ledger ledger;
  for (const auto counter : kCommitCounters) ledger.commits.*counter = in.varint();
  ledger.full_checkpoints = in.varint();
  ledger.wear = {.ssd_bytes = in.varint(), .conventional_bytes = in.varint()};
  ledger.repairs.rebuild_generation = in.varint();
  ledger.repairs.rebuild_cursor = decode_cursor(in, geometry);
  if (in.u8() != 0) {
    ledger.repairs.scrub_cursor = decode_cursor(in, geometry);
    ledger.repairs.scrub_so_far = decode_report(in);
  }
  if (in.u8() != 0) ledger.repairs.last_scrub = decode_report(in);

  const unsigned members = in.u8();
  for (unsigned i = 0; i < members && in.require(members == geometry.members()); ++i) {
    ledger.members.push_back(
        {.joined = in.varint(),
         .lifetime_written_bytes = in.varint(),
         .errors = {.read = in.varint(), .write = in.varint(), .checksum = in.varint()}});
  }
  const unsigned runs = in.u16();
  for (unsigned i = 0; i < runs && in.require(runs <= kMaxListedLosses); ++i) {
    const ChunkRun run{.first = ChunkNumber(in.number(kChunkFieldBytes)),
                       .count = in.number(kChunkFieldBytes)};
    in.require(run.count > 0 && run.end().value <= geometry.chunks() &&
               (ledger.lost.empty() || ledger.lost.back().end() <= run.first));
    ledger.lost.push_back(run);
  }
  Decoder extension(in.raw(in.u8()));
  if (extension.left() >= kDedupTotalsBytes && extension.u8() == kDedupTotalsTag) {
    ledger.dedup = {.mapped_bytes = extension.u64(), .stored_bytes = extension.u64()};
  }
  return ledger;
}

std::uint64_t ledger_bytes_bound(const Geometry& geometry, std::uint64_t stripes) {
  const std::uint64_t numbers = 26 + 5ULL * geometry.members();
  const std::uint64_t runs = std::min(kMaxListedLosses, stripes * geometry.data_chunks());
  return numbers * kMaxVarintBytes + runs * 2 * kChunkFieldBytes + kMaxExtensionBytes;
}

}  // namespace eplog
