#include "engine/read/mender.h"

#include <fmt/core.h>

#include "coding/erasure_code.h"

namespace eplog {
namespace {

bool is_decodable(const CodeWord& word) {
  int spare_rows = 0;
  for (const Piece& piece : word.pieces) {
    if (piece.is_parity && piece.data) ++spare_rows;
    if (!piece.is_parity && !piece.data) --spare_rows;
  }
  return spare_rows >= 0;
}

// Gives a computed chunk to its piece only if it is what the checksum promises.
void adopt(Piece& piece, Buffer computed) {
  if (checksum(computed.bytes()) == piece.checksum) piece.data = std::move(computed);
}

// Returns every column, or nothing if one stays lost.
std::optional<std::vector<Region>> restore_columns(Context& context, CodeWord& word) {
  if (!is_decodable(word)) return std::nullopt;
  const std::uint32_t size = context.geometry.chunk_bytes;
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  std::vector<std::pair<Piece*, Buffer>> outputs;
  for (Piece& piece : word.pieces) {
    if (piece.data) {
      (piece.is_parity ? rows : known).push_back({piece.index, piece.data.data()});
    } else if (!piece.is_parity) {
      outputs.emplace_back(&piece, context.loop.buffers().allocate(size));
      lost.push_back({piece.index, outputs.back().second.data()});
    }
  }
  rows.resize(lost.size());
  decode(known, rows, lost, size);

  bool complete = true;
  for (auto& [piece, computed] : outputs) {
    adopt(*piece, std::move(computed));
    complete = complete && piece->data;
  }
  if (!complete) return std::nullopt;
  known.insert(known.end(), lost.begin(), lost.end());
  return known;
}

void restore(Context& context, CodeWord& word, bool cross_check) {
  const std::optional<std::vector<Region>> columns = restore_columns(context, word);
  if (!columns) return;
  for (Piece& piece : word.pieces) {
    if (!piece.is_parity || !piece.position || (piece.data && !cross_check)) continue;
    Buffer computed =
        encode_row(context.loop.buffers(), *columns, piece.index, context.geometry.chunk_bytes);
    if (checksum(computed.bytes()) != piece.checksum) {
      word.inconsistent = true;
    } else if (!piece.data) {
      piece.data = std::move(computed);
    }
  }
}

// The second reading is the last resort before data is given up. It outlasts a passing error, and
// tries a member that is being rebuilt, which may have the chunk already.
Task<> read_pieces(Context& context, std::span<CodeWord> words, Priority priority) {
  for (const bool last_resort : std::array{false, true}) {
    std::vector<ChunkIo*> reads;
    for (CodeWord& word : words) {
      if (last_resort && is_decodable(word)) continue;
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
  co_await read_pieces(context, words, options.priority);

  std::uint64_t mended = 0;
  std::vector<ChunkIo*> repairs;
  for (CodeWord& word : words) {
    restore(context, word, options.cross_check);
    for (Piece& piece : word.pieces) {
      if (piece.good() || !piece.has_place || piece.verdict == ChunkIo::Verdict::absent) continue;
      const bool is_damage = members.online(piece.member) && !word.may_be_torn && !piece.rewrite;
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
