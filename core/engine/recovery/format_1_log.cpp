#include "engine/recovery/format_1_log.h"

#include <map>
#include <set>

#include "engine/read/fetcher.h"

namespace eplog {
namespace {

// That of any block that ends in its own CRC32C.
constexpr Checksum kCrcResidue = 0x48674bc7;

// The CRCs that different contents share, among these chunks and the ones that they replace.
Task<std::set<Checksum>> find_blind_crcs(Context& context, std::span<const CodeWord> words) {
  std::vector<Fetch> replaced;
  std::vector<std::pair<Checksum, Buffer>> chunks;
  for (const CodeWord& word : words) {
    for (const Piece& piece : word.pieces) {
      if (piece.data) chunks.emplace_back(piece.checksum, piece.data);
      if (!piece.position) continue;
      const Source old = context.directory.locate_committed(piece.stripe, *piece.position);
      if (old.version.entry.checksum == piece.checksum) replaced.push_back({old});
    }
  }
  const MendOptions options{.repair = false};
  co_await fetch(context, replaced, options);
  for (const Fetch& old : replaced) {
    if (old.data()) chunks.emplace_back(old.source.version.entry.checksum, old.data());
  }

  std::set<Checksum> blind{kCrcResidue};
  std::map<Checksum, Buffer> first_seen;
  for (const auto& [crc, data] : chunks) {
    const Buffer& first = first_seen.try_emplace(crc, data).first->second;
    if (!std::ranges::equal(first.bytes(), data.bytes())) blind.insert(crc);
  }
  co_return blind;
}

bool shows_a_torn_write(const CodeWord& word) {
  return std::ranges::any_of(word.pieces, [](const Piece& piece) {
    return piece.verdict == ChunkIo::Verdict::mismatch ||
           piece.verdict == ChunkIo::Verdict::doubtful;
  });
}

bool is_proven(const CodeWord& word, const std::set<Checksum>& blind, bool any_torn) {
  const auto is_blind = [&](const Piece& piece) { return blind.contains(piece.checksum); };
  if (!word.cross_checked) {
    return std::ranges::none_of(
        word.pieces, [&](const Piece& piece) { return !piece.is_parity && is_blind(piece); });
  }
  const bool is_full_stripe = word.pieces.back().position.has_value();
  const bool is_mirrored = !word.pieces.front().has_place;
  const bool may_all_be_older = is_full_stripe || (is_mirrored && any_torn);
  return !may_all_be_older || !std::ranges::all_of(word.pieces, is_blind);
}

// One for each piece.
std::vector<Checksum> keyed_checksums(Context& context, const CodeWord& word) {
  BufferPool& pool = context.loop.buffers();
  const std::uint32_t chunk_bytes = context.geometry.chunk_bytes;
  std::vector<Region> columns;
  for (const Piece& piece : word.pieces) {
    if (!piece.is_parity && piece.data) columns.push_back({piece.index, piece.data.data()});
  }
  const bool is_whole = word.is_whole();
  std::vector<Checksum> sums;
  for (const Piece& piece : word.pieces) {
    const Buffer data = piece.is_parity && is_whole
                            ? encode_row(pool, columns, piece.index, chunk_bytes)
                            : piece.data;
    sums.push_back(data ? context.members.hasher()(data.bytes()) : piece.checksum);
  }
  return sums;
}

// A record has a word for each log stripe, and then for each full stripe.
void rekey(Context& context, Record& record, std::span<const CodeWord> words) {
  auto word = words.begin();
  auto chunk = record.chunks.begin();
  for (LogStripe& stripe : record.log_stripes) {
    const std::vector<Checksum> sums = keyed_checksums(context, *word++);
    for (unsigned i = 0; i < stripe.width; ++i) chunk++->entry.checksum = sums[i];
    std::copy(sums.begin() + stripe.width, sums.end(), stripe.checksums.begin());
  }
  for (FullStripe& full : record.full_stripes) {
    const std::vector<Checksum> sums = keyed_checksums(context, *word++);
    for (std::size_t i = 0; i < sums.size(); ++i) full.entries[i].checksum = sums[i];
  }
}

}  // namespace

Task<std::vector<bool>> rekey_records(Context& context, std::vector<Record*> records) {
  Epoch epoch(context.geometry, context.directory.placement, true);
  for (const Record* record : records) epoch.add(*record, true);
  std::vector<CodeWord> words;
  for (const Group& group : epoch.groups) {
    CodeWord& word = words.emplace_back(CodeWord::of_group(context.geometry, epoch, group));
    word.may_be_torn = true;  // Damage is counted when it is met again, and repaired.
    for (Piece& piece : word.pieces) piece.is_crc = true;
  }
  const MendOptions options{.repair = false};
  co_await mend(context, words, options);
  const std::set<Checksum> blind = co_await find_blind_crcs(context, words);

  const bool any_torn = std::ranges::any_of(words, shows_a_torn_write);
  std::vector<bool> proven;
  std::span<const CodeWord> left = words;
  for (Record* record : records) {
    const auto own = left.first(record->log_stripes.size() + record->full_stripes.size());
    left = left.subspan(own.size());
    rekey(context, *record, own);
    proven.push_back(std::ranges::all_of(own, [&](const CodeWord& word) {
      return !word.is_whole() || is_proven(word, blind, any_torn);
    }));
  }
  co_return proven;
}

}  // namespace eplog
