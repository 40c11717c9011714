#include "engine/read/code_word.h"

namespace eplog {
namespace {

CodedChunk coded_chunk_of(const Geometry& geometry, const Version& version, unsigned index) {
  CodedChunk chunk;
  chunk.has_place = version.entry.stored();
  if (chunk.has_place) static_cast<ChunkIo&>(chunk) = place_on_ssd(geometry, version);
  chunk.checksum = version.entry.checksum;
  chunk.data = version.data;
  if (chunk.data) chunk.verdict = ChunkIo::Verdict::good;
  chunk.index = index;
  chunk.stripe = version.stripe;
  chunk.position = version.position;
  return chunk;
}

// In a stripe, a position is a column, or k plus a row.
CodedChunk stripe_chunk_of(const Geometry& geometry, const Version& version) {
  const unsigned k = geometry.data_chunks();
  return coded_chunk_of(geometry, version,
                        version.position < k ? version.position : version.position - k);
}

}  // namespace

ChunkIo place_on_ssd(const Geometry& geometry, const Version& version) {
  return {.member = version.ssd,
          .offset = geometry.offset_of(version.entry.slot),
          .checksum = version.entry.checksum,
          .is_crc = version.entry.is_crc,
          .is_parity = version.position >= geometry.data_chunks()};
}

CodeWord CodeWord::of_stripe(const Basics& basics, const StripeUpdate& committed) {
  const Homes homes = basics.placement.homes(committed.stripe, committed.shift);
  CodeWord word;
  word.chunks.reserve(basics.geometry.ssds);
  for (unsigned position = 0; position < basics.geometry.ssds; ++position) {
    const Version version{.stripe = committed.stripe,
                          .entry = committed.entries[position],
                          .position = static_cast<std::uint8_t>(position),
                          .ssd = homes[position]};
    if (version.entry.stored()) word.chunks.push_back(stripe_chunk_of(basics.geometry, version));
  }
  return word;
}

CodeWord CodeWord::of_group(const Geometry& geometry, const Epoch& epoch, const Group& group) {
  CodeWord word;
  word.may_be_torn = epoch.unflushed_record(group).has_value();
  for (std::uint32_t i = group.first; i < group.first + group.count; ++i) {
    const Version& version = epoch.versions[i];
    if (group.kind == Group::Kind::full_stripe) {
      word.chunks.push_back(stripe_chunk_of(geometry, version));
    } else {
      const unsigned column = group.kind == Group::Kind::mirror ? 0 : version.ssd.value;
      word.chunks.push_back(coded_chunk_of(geometry, version, column));
    }
  }
  for (unsigned row = 0; group.kind != Group::Kind::full_stripe && row < geometry.logs; ++row) {
    CodedChunk& log_chunk = word.chunks.emplace_back();
    log_chunk.member = geometry.log_member(row);
    log_chunk.offset = geometry.offset_of(group.log_chunk);
    log_chunk.checksum = group.log_checksums.at(row);
    log_chunk.is_parity = true;
    log_chunk.index = row;
  }
  return word;
}

void CodeWord::offer(const Geometry& geometry, const Version& version) {
  for (CodedChunk& chunk : chunks) {
    if (chunk.position != version.position || chunk.member != version.ssd ||
        chunk.offset != geometry.offset_of(version.entry.slot) ||
        chunk.checksum != version.entry.checksum)
      continue;
    chunk.data = version.data;
    chunk.verdict = ChunkIo::Verdict::good;
  }
}

int CodeWord::spare_rows() const {
  int spare = 0;
  for (const CodedChunk& chunk : chunks) {
    if (chunk.is_parity && chunk.data) ++spare;
    if (!chunk.is_parity && !chunk.data) --spare;
  }
  return spare;
}

std::vector<Region> CodeWord::decode_columns(BufferPool& pool, std::uint32_t chunk_bytes,
                                             std::vector<Buffer>& decoded) const {
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  for (const CodedChunk& chunk : chunks) {
    if (chunk.data) {
      (chunk.is_parity ? rows : known).push_back({chunk.index, chunk.data.data()});
    } else if (!chunk.is_parity) {
      lost.push_back({chunk.index, decoded.emplace_back(pool.allocate(chunk_bytes)).data()});
    }
  }
  rows.resize(lost.size());
  decode(known, rows, lost, chunk_bytes);
  known.insert(known.end(), lost.begin(), lost.end());
  return known;
}

bool CodeWord::is_whole() const {
  return std::ranges::all_of(chunks,
                             [](const CodedChunk& chunk) { return chunk.is_parity || chunk.data; });
}

Buffer CodeWord::data_of(StripeNumber stripe, unsigned position) const {
  for (const CodedChunk& chunk : chunks) {
    if (chunk.stripe == stripe && chunk.position == position) return chunk.data;
  }
  return {};
}

}  // namespace eplog
