#include "engine/recovery/format_1_log.h"

#include <map>

namespace eplog {
namespace {

// That of any block that ends in its own CRC32C.
constexpr Checksum kCrcResidue = 0x48674bc7;

bool shows_a_torn_write(const CodeWord& word) {
  return std::ranges::any_of(word.chunks, [](const CodedChunk& chunk) {
    return chunk.verdict == ChunkIo::Verdict::mismatch ||
           chunk.verdict == ChunkIo::Verdict::doubtful;
  });
}

bool is_proven(const CodeWord& word, const std::set<Checksum>& blind, bool any_torn) {
  const auto is_blind = [&](const CodedChunk& chunk) { return blind.contains(chunk.checksum); };
  if (!word.cross_checked) {
    return std::ranges::none_of(
        word.chunks, [&](const CodedChunk& chunk) { return !chunk.is_parity && is_blind(chunk); });
  }
  const bool is_full_stripe = word.chunks.back().position.has_value();
  const bool is_mirrored = !word.chunks.front().has_place;
  const bool may_all_be_older = is_full_stripe || (is_mirrored && any_torn);
  return !may_all_be_older || !std::ranges::all_of(word.chunks, is_blind);
}

// One for each chunk.
std::vector<Checksum> keyed_checksums(const Basics& basics, const CodeWord& word) {
  BufferPool& pool = basics.loop.buffers();
  const std::uint32_t chunk_bytes = basics.geometry.chunk_bytes;
  std::vector<Region> columns;
  for (const CodedChunk& chunk : word.chunks) {
    if (!chunk.is_parity && chunk.data) columns.push_back({chunk.index, chunk.data.data()});
  }
  const bool is_whole = word.is_whole();
  std::vector<Checksum> sums;
  for (const CodedChunk& chunk : word.chunks) {
    const Buffer data = chunk.is_parity && is_whole
                            ? encode_row(pool, columns, chunk.index, chunk_bytes)
                            : chunk.data;
    sums.push_back(data ? basics.hasher(data.bytes()) : chunk.checksum);
  }
  return sums;
}

// A record has a word for each log stripe, and then for each full stripe.
void rekey_record(const Basics& basics, Record& record, std::span<const CodeWord> words) {
  auto word = words.begin();
  auto chunk = record.chunks.begin();
  for (LogStripe& stripe : record.log_stripes) {
    const std::vector<Checksum> sums = keyed_checksums(basics, *word++);
    for (unsigned i = 0; i < stripe.width; ++i) chunk++->entry.checksum = sums[i];
    std::copy(sums.begin() + stripe.width, sums.end(), stripe.checksums.begin());
  }
  for (FullStripe& full : record.full_stripes) {
    const std::vector<Checksum> sums = keyed_checksums(basics, *word++);
    for (std::size_t i = 0; i < sums.size(); ++i) full.entries[i].checksum = sums[i];
  }
}

}  // namespace

// The CRCs that different contents share, among these chunks and the ones that they replace.
Task<std::set<Checksum>> Format1Log::find_blind_crcs(std::span<const CodeWord> words) {
  std::vector<Fetch> replaced;
  std::vector<std::pair<Checksum, Buffer>> seen;
  for (const CodeWord& word : words) {
    for (const CodedChunk& chunk : word.chunks) {
      if (chunk.data) seen.emplace_back(chunk.checksum, chunk.data);
      if (!chunk.position) continue;
      const StripeRun stripe{chunk.stripe, 1};
      const PinnedStripes pinned = co_await directory_.pin(stripe);
      const Source old{pinned.committed(chunk.stripe, *chunk.position)};
      if (old.version.entry.checksum == chunk.checksum) replaced.push_back({old});
    }
  }
  const MendOptions options{.repair = false};
  co_await fetcher_.fetch(replaced, options);
  for (const Fetch& old : replaced) {
    if (old.data()) seen.emplace_back(old.source.version.entry.checksum, old.data());
  }

  std::set<Checksum> blind{kCrcResidue};
  std::map<Checksum, Buffer> first_seen;
  for (const auto& [crc, data] : seen) {
    const Buffer& first = first_seen.try_emplace(crc, data).first->second;
    if (!std::ranges::equal(first.bytes(), data.bytes())) blind.insert(crc);
  }
  co_return blind;
}

Task<std::vector<bool>> Format1Log::rekey(std::vector<Record*> records) {
  Epoch epoch(basics_.geometry, basics_.placement);
  for (const Record* record : records) epoch.add(*record, true);
  std::vector<CodeWord> words;
  for (const Group& group : epoch.groups) {
    CodeWord& word = words.emplace_back(CodeWord::of_group(basics_.geometry, epoch, group));
    word.may_be_torn = true;  // Damage is counted when it is met again, and repaired.
    for (CodedChunk& chunk : word.chunks) chunk.is_crc = true;
  }
  const MendOptions options{.repair = false};
  co_await mender_.mend(words, options);
  const std::set<Checksum> blind = co_await find_blind_crcs(words);

  const bool any_torn = std::ranges::any_of(words, shows_a_torn_write);
  std::vector<bool> proven;
  std::span<const CodeWord> left = words;
  for (Record* record : records) {
    const auto own = left.first(record->log_stripes.size() + record->full_stripes.size());
    left = left.subspan(own.size());
    rekey_record(basics_, *record, own);
    proven.push_back(std::ranges::all_of(own, [&](const CodeWord& word) {
      return !word.is_whole() || is_proven(word, blind, any_torn);
    }));
  }
  co_return proven;
}

}  // namespace eplog
