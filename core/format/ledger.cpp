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
constexpr std::uint8_t kDatedReport = 2;
constexpr std::uint8_t kDedupTotalsTag = 1;
constexpr std::uint8_t kFlushesTakenBackTag = 2;

void encode_report(Encoder& out, const ScrubReport& report) {
  out.varint(report.checked_bytes);
  out.varint(report.repaired_chunks);
  out.varint(report.lost_chunks);
}

ScrubReport decode_report(Decoder& in) {
  return {.checked_bytes = in.varint(), .repaired_chunks = in.varint(), .lost_chunks = in.varint()};
}

void encode_last_scrub(Encoder& out, const std::optional<ScrubReport>& report) {
  out.u8(report && report->finished ? kDatedReport : report.has_value());
  if (!report) return;
  encode_report(out, *report);
  if (report->finished) out.varint(report->finished->time_since_epoch().count());
}

std::optional<ScrubReport> decode_last_scrub(Decoder& in) {
  const std::uint8_t kind = in.u8();
  if (kind == 0) return std::nullopt;
  ScrubReport report = decode_report(in);
  if (kind == kDatedReport) report.finished.emplace(std::chrono::seconds(in.varint()));
  return report;
}

StripeNumber decode_cursor(Decoder& in, const Geometry& geometry) {
  const StripeNumber cursor(in.varint());
  in.require(cursor.value <= geometry.stripes());
  return cursor;
}

std::vector<std::byte> encode_extension(const Ledger& ledger) {
  Encoder out;
  if (ledger.dedup) {
    out.u8(kDedupTotalsTag);
    out.u64(ledger.dedup->mapped_bytes);
    out.u64(ledger.dedup->stored_bytes);
  }
  if (ledger.flushes_taken_back) out.u8(kFlushesTakenBackTag);
  return out.take();
}

// The tags ascend, so all that follows an unknown one is unknown too.
void decode_extension(Bytes bytes, Ledger& ledger) {
  Decoder in(bytes);
  std::uint8_t tag = in.u8();
  if (tag == kDedupTotalsTag) {
    const DedupTotals totals{.mapped_bytes = in.u64(), .stored_bytes = in.u64()};
    if (in.ok()) ledger.dedup = totals;
    tag = in.u8();
  }
  ledger.flushes_taken_back = tag == kFlushesTakenBackTag;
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
  encode_last_scrub(out, ledger.repairs.last_scrub);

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
  const std::vector<std::byte> extension = encode_extension(ledger);
  out.u8(extension.size());
  out.raw(extension);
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
  ledger.repairs.last_scrub = decode_last_scrub(in);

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
  decode_extension(in.raw(in.u8()), ledger);
  return ledger;
}

std::uint64_t ledger_bytes_bound(const Geometry& geometry, std::uint64_t stripes) {
  const std::uint64_t numbers = 26 + 5ULL * geometry.members();
  const std::uint64_t runs = std::min(kMaxListedLosses, stripes * geometry.data_chunks());
  return numbers * kMaxVarintBytes + runs * 2 * kChunkFieldBytes + kMaxExtensionBytes;
}

}  // namespace eplog
