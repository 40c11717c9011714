#include "engine/read/mender.h"

#include <fmt/core.h>

#include "engine/read/cross_check.h"

namespace eplog {
namespace {

// Gives a computed chunk to its piece only if it is what the checksum promises.
bool adopt(const Context& context, Piece& piece, Buffer computed) {
  if (!context.members.hasher().matches(computed.bytes(), piece.checksum, piece.is_crc))
    return false;
  if (!piece.data) piece.data = std::move(computed);
  return true;
}

void restore(Context& context, CodeWord& word, bool cross_check) {
  BufferPool& pool = context.loop.buffers();
  const std::uint32_t chunk_bytes = context.geometry.chunk_bytes;
  cross_check_crcs(pool, chunk_bytes, word);
  if (word.spare_rows() < 0) return;

  std::vector<Buffer> decoded;
  const std::vector<Region> columns = word.decode_columns(pool, chunk_bytes, decoded);
  auto next = decoded.begin();
  for (Piece& piece : word.pieces) {
    if (!piece.is_parity && !piece.data) adopt(context, piece, *next++);
  }
  if (!word.is_whole()) return;
  for (Piece& piece : word.pieces) {
    if (!piece.is_parity || !piece.position || (piece.data && !cross_check)) continue;
    if (!adopt(context, piece, encode_row(pool, columns, piece.index, chunk_bytes))) {
      word.inconsistent = true;
    }
  }
}

// The second reading is the last resort before data is given up. It outlasts a passing error, and
// tries a member that is being rebuilt, which may have the chunk already.
Task<> read_pieces(Context& context, std::span<CodeWord> words, Priority priority) {
  for (const bool last_resort : std::array{false, true}) {
    std::vector<ChunkIo*> reads;
    for (CodeWord& word : words) {
      if (last_resort && word.spare_rows() >= 0) continue;
      for (Piece& piece : word.pieces) {
        if (!piece.data && piece.has_place && (last_resort || !piece.rewrite)) {
          reads.push_back(&piece);
        }
      }
    }
    if (!reads.empty()) co_await read_chunks(context.members, std::move(reads), priority);
  }
}

}  // namespace

Task<std::uint64_t> mend(Context& context, std::span<CodeWord> words, MendOptions options) {
  Members& members = context.members;
  const Mask online_before = members.online();  // A rebuild may end while the others are read.
  co_await read_pieces(context, words, options.priority);
  const Mask accountable = online_before & members.online();

  std::uint64_t mended = 0;
  std::vector<ChunkIo*> repairs;
  for (CodeWord& word : words) {
    restore(context, word, options.cross_check);
    for (Piece& piece : word.pieces) {
      if (piece.good() || !piece.has_place || piece.verdict == ChunkIo::Verdict::absent) continue;
      const bool is_damage =
          (accountable & bit(piece.member)) != 0 && !word.may_be_torn && !piece.rewrite;
      if (is_damage && piece.verdict == ChunkIo::Verdict::mismatch) {
        ++members[piece.member].status.errors.checksum;
      }
      const bool in_log = !piece.position;
      if (is_damage && (in_log || piece.data)) ++mended;
      if (is_damage && in_log) {
        context.log_damaged = true;
        context.changes.notify();
      }
      if (!in_log && piece.data && options.repair && !members.read_only())
        repairs.push_back(&piece);
    }
  }
  co_await write_chunks(members, std::move(repairs), options.priority);
  co_return mended;
}

void report_loss(Context& context, StripeNumber stripe, unsigned position) {
  const ChunkNumber chunk = context.geometry.chunk_of(stripe, position);
  if (!context.directory.lost.add(chunk)) return;
  if (context.on_loss) return context.on_loss(context.geometry.offset_of(chunk));
  context.members.report(
      {.kind = EventKind::data_lost,
       .message = fmt::format("the {} bytes at offset {} are damaged beyond repair; they fail to "
                              "read until they are rewritten",
                              context.geometry.chunk_bytes, context.geometry.offset_of(chunk))});
}

std::uint64_t note_losses(Context& context, const CodeWord& word) {
  Directory& directory = context.directory;
  std::uint64_t count = 0;
  for (const Piece& piece : word.pieces) {
    if (piece.is_parity || !piece.position) continue;
    const ChunkNumber chunk = context.geometry.chunk_of(piece.stripe, *piece.position);
    if (piece.data && !directory.lost.contains(chunk)) continue;
    const Entry current = directory.locate(chunk).version.entry;
    if (current.slot == kLostSlot || current.checksum != piece.checksum) continue;
    if (piece.data) {
      directory.lost.remove(chunk);
    } else {
      report_loss(context, piece.stripe, *piece.position);
      ++count;
    }
  }
  return count;
}

}  // namespace eplog
