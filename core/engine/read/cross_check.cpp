#include "engine/read/cross_check.h"

#include <algorithm>

namespace eplog {
namespace {

bool adds_up(BufferPool& pool, std::uint32_t chunk_bytes, const CodeWord& word) {
  std::vector<Buffer> decoded;
  const std::vector<Region> columns = word.decode_columns(pool, chunk_bytes, decoded);
  return std::ranges::all_of(word.chunks, [&](const CodedChunk& chunk) {
    return !chunk.is_parity || !chunk.data ||
           std::ranges::equal(encode_row(pool, columns, chunk.index, chunk_bytes).bytes(),
                              chunk.data.bytes());
  });
}

// Whether the word adds up without some `count` of the suspects. Those are then left without data.
bool adds_up_without(BufferPool& pool, std::uint32_t chunk_bytes, CodeWord& word,
                     std::span<CodedChunk* const> suspects, int count) {
  if (count == 0) return adds_up(pool, chunk_bytes, word);
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    Buffer data = std::exchange(suspects[i]->data, {});
    if (adds_up_without(pool, chunk_bytes, word, suspects.subspan(i + 1), count - 1)) {
      suspects[i]->verdict = ChunkIo::Verdict::mismatch;
      return true;
    }
    suspects[i]->data = std::move(data);
  }
  return false;
}

}  // namespace

void cross_check_crcs(BufferPool& pool, std::uint32_t chunk_bytes, CodeWord& word) {
  std::vector<CodedChunk*> suspects;
  for (CodedChunk& chunk : word.chunks) {
    if (chunk.is_crc && chunk.data) suspects.push_back(&chunk);
  }
  const int spare_rows = word.spare_rows();
  if (suspects.empty() || spare_rows < 1) return;
  for (int wrong = 0; wrong < spare_rows && !word.cross_checked; ++wrong) {
    word.cross_checked = adds_up_without(pool, chunk_bytes, word, suspects, wrong);
  }
  if (word.cross_checked) return;
  for (CodedChunk* chunk : suspects) {
    chunk->data = {};
    chunk->verdict = ChunkIo::Verdict::doubtful;
  }
}

}  // namespace eplog
