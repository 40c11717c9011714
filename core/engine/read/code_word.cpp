#include "engine/read/code_word.h"

namespace eplog {
namespace {

Piece piece_of(const Geometry& geometry, const Version& version, unsigned index) {
  Piece piece;
  piece.has_place = version.entry.stored();
  if (piece.has_place) static_cast<ChunkIo&>(piece) = place_on_ssd(geometry, version);
  piece.checksum = version.entry.checksum;
  piece.data = version.data;
  if (piece.data) piece.verdict = ChunkIo::Verdict::good;
  piece.index = index;
  piece.stripe = version.stripe;
  piece.position = version.position;
  return piece;
}

// In a stripe, a position is a column, or k plus a row.
Piece stripe_piece_of(const Geometry& geometry, const Version& version) {
  const unsigned k = geometry.data_chunks();
  return piece_of(geometry, version,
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

CodeWord CodeWord::of_stripe(const Directory& directory, StripeNumber stripe) {
  const Homes homes = directory.placement.homes(stripe, directory.map.shift(stripe));
  CodeWord word;
  word.pieces.reserve(directory.geometry.ssds);
  for (unsigned position = 0; position < directory.geometry.ssds; ++position) {
    const Version version{.stripe = stripe,
                          .entry = directory.map.entry(stripe, position),
                          .position = static_cast<std::uint8_t>(position),
                          .ssd = homes[position]};
    if (version.entry.stored()) word.pieces.push_back(stripe_piece_of(directory.geometry, version));
  }
  return word;
}

CodeWord CodeWord::of_group(const Geometry& geometry, const Epoch& epoch, const Group& group) {
  CodeWord word;
  word.may_be_torn = epoch.unflushed_record(group).has_value();
  for (std::uint32_t i = group.first; i < group.first + group.count; ++i) {
    const Version& version = epoch.versions[i];
    if (group.kind == Group::Kind::full_stripe) {
      word.pieces.push_back(stripe_piece_of(geometry, version));
    } else {
      const unsigned column = group.kind == Group::Kind::mirror ? 0 : version.ssd.value;
      word.pieces.push_back(piece_of(geometry, version, column));
    }
  }
  for (unsigned row = 0; group.kind != Group::Kind::full_stripe && row < geometry.logs; ++row) {
    Piece& log_chunk = word.pieces.emplace_back();
    log_chunk.member = geometry.log_member(row);
    log_chunk.offset = geometry.offset_of(group.log_chunk);
    log_chunk.checksum = group.log_checksums.at(row);
    log_chunk.is_parity = true;
    log_chunk.index = row;
  }
  return word;
}

int CodeWord::spare_rows() const {
  int spare = 0;
  for (const Piece& piece : pieces) {
    if (piece.is_parity && piece.data) ++spare;
    if (!piece.is_parity && !piece.data) --spare;
  }
  return spare;
}

std::vector<Region> CodeWord::decode_columns(BufferPool& pool, std::uint32_t chunk_bytes,
                                             std::vector<Buffer>& decoded) const {
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  for (const Piece& piece : pieces) {
    if (piece.data) {
      (piece.is_parity ? rows : known).push_back({piece.index, piece.data.data()});
    } else if (!piece.is_parity) {
      lost.push_back({piece.index, decoded.emplace_back(pool.allocate(chunk_bytes)).data()});
    }
  }
  rows.resize(lost.size());
  decode(known, rows, lost, chunk_bytes);
  known.insert(known.end(), lost.begin(), lost.end());
  return known;
}

bool CodeWord::is_whole() const {
  return std::ranges::all_of(pieces,
                             [](const Piece& piece) { return piece.is_parity || piece.data; });
}

Buffer CodeWord::data_of(StripeNumber stripe, unsigned position) const {
  for (const Piece& piece : pieces) {
    if (piece.stripe == stripe && piece.position == position) return piece.data;
  }
  return {};
}

}  // namespace eplog
