#include "engine/read/mender.h"

#include "engine/read/cross_check.h"

namespace eplog {
namespace {

// Gives a computed chunk to its chunk only if it is what the checksum promises.
bool adopt(const Basics& basics, CodedChunk& chunk, Buffer computed) {
  if (!basics.hasher.matches(computed.bytes(), chunk.checksum, chunk.is_crc)) return false;
  if (!chunk.data) chunk.data = std::move(computed);
  return true;
}

void restore(const Basics& basics, CodeWord& word, bool cross_check) {
  BufferPool& pool = basics.loop.buffers();
  const std::uint32_t chunk_bytes = basics.geometry.chunk_bytes;
  cross_check_crcs(pool, chunk_bytes, word);
  if (word.spare_rows() < 0) return;

  std::vector<Buffer> decoded;
  const std::vector<Region> columns = word.decode_columns(pool, chunk_bytes, decoded);
  auto next = decoded.begin();
  for (CodedChunk& chunk : word.chunks) {
    if (!chunk.is_parity && !chunk.data) adopt(basics, chunk, *next++);
  }
  if (!word.is_whole()) return;
  for (CodedChunk& chunk : word.chunks) {
    if (!chunk.is_parity || !chunk.position || (chunk.data && !cross_check)) continue;
    if (!adopt(basics, chunk, encode_row(pool, columns, chunk.index, chunk_bytes))) {
      word.inconsistent = true;
    }
  }
}

}  // namespace

// The second reading is the last resort before data is given up. It outlasts a passing error, and
// tries a member that is being rebuilt, which may have the chunk already.
Task<> Mender::read_words(std::span<CodeWord> words, MendOptions options) {
  for (const bool last_resort : std::array{false, true}) {
    ChunkIos reads;
    for (CodeWord& word : words) {
      if (last_resort && word.spare_rows() >= 0) continue;
      for (CodedChunk& chunk : word.chunks) {
        const bool is_spared = chunk.rewrite || (options.avoid & bit(chunk.member)) != 0;
        if (!chunk.data && chunk.has_place && (last_resort || !is_spared)) {
          reads.push_back(&chunk);
        }
      }
    }
    if (!reads.empty()) co_await read_chunks(members_, std::move(reads), options.priority);
  }
}

Task<std::uint64_t> Mender::mend(std::span<CodeWord> words, MendOptions options) {
  const Mask online_before = members_.online();  // A rebuild may end while the others are read.
  co_await read_words(words, options);
  const Mask accountable = online_before & members_.online();

  std::uint64_t mended = 0;
  ChunkIos repairs;
  for (CodeWord& word : words) {
    restore(basics_, word, options.cross_check);
    for (CodedChunk& chunk : word.chunks) {
      if (chunk.good() || !chunk.has_place || chunk.verdict == ChunkIo::Verdict::absent) continue;
      if (chunk.verdict == ChunkIo::Verdict::pending && !chunk.rewrite)
        continue;  // It was avoided.
      const bool is_damage =
          (accountable & bit(chunk.member)) != 0 && !word.may_be_torn && !chunk.rewrite;
      if (is_damage && chunk.verdict == ChunkIo::Verdict::mismatch) {
        members_.count_checksum_errors(chunk.member);
      }
      const bool in_log = !chunk.position;
      if (is_damage && (in_log || chunk.data)) ++mended;
      if (is_damage && in_log) log_state_.note_damage();
      if (!in_log && chunk.data && options.repair && !basics_.how.read_only) {
        check(basics_.hasher.matches(chunk.data.bytes(), chunk.checksum, chunk.is_crc),
              "a repair is what the checksum says that the slot should hold");
        repairs.push_back(&chunk);
      }
    }
  }
  co_await write_repairs(repairs, options.priority);
  co_return mended;
}

Task<> Mender::write_repairs(const ChunkIos& repairs, Priority priority) {
  for (const ChunkIo* repair : repairs) ++repairs_under_way_.at(repair->member.value);
  co_await write_chunks(members_, repairs, priority);
  for (const ChunkIo* repair : repairs) {
    --repairs_under_way_.at(repair->member.value);
    if (members_.in_service(repair->member)) members_[repair->member].drive->mark_writes();
  }
}

bool Mender::repairs_are_durable(MemberIndex ssd) const {
  return repairs_under_way_.at(ssd.value) == 0 && members_.online(ssd) &&
         !members_[ssd].drive->marked_writes_need_flush();
}

}  // namespace eplog
