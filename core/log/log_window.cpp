#include "log/log_window.h"

namespace eplog {
namespace {

constexpr std::uint64_t kPieceBytes = 1 << 20;
constexpr std::size_t kPiecesAhead = 4;

}  // namespace

void LogWindow::add_piece() {
  const Geometry& geometry = members_.geometry();
  const std::uint64_t length =
      std::min({kPieceBytes, round_up(geometry.log_bytes / 8 / kPiecesAhead + 1, kBlockBytes),
                geometry.log_bytes - next_.value % geometry.log_bytes});
  pieces_.push_back(
      {{next_, length}, members_.read_metadata(member_, geometry.offset_of(next_), length)});
  next_ = next_ + length;
}

void LogWindow::read_ahead(LogPosition position) {
  if (pieces_.empty()) next_ = position;
  while (pieces_.size() < kPiecesAhead) add_piece();
}

Task<Bytes> LogWindow::view(LogPosition position, std::uint64_t length) {
  const std::uint64_t ring_bytes = members_.geometry().log_bytes;
  const Run<LogPosition> wanted{position,
                                std::min(length, ring_bytes - position.value % ring_bytes)};
  for (; !pieces_.empty() && pieces_.front().extent.end() <= position; pieces_.pop_front())
    co_await pieces_.front().read;
  read_ahead(position);
  while (next_ < wanted.end()) add_piece();
  check(pieces_.front().extent.contains(position), "a log is read from front to back");

  joined_.clear();
  for (Piece& piece : pieces_) {
    if (piece.extent.first >= wanted.end()) break;
    if (!piece.bytes) piece.bytes = co_await piece.read;
    const Run<LogPosition> part = wanted.within(piece.extent);
    const Bytes bytes = piece.bytes.bytes().subspan(part.first - piece.extent.first, part.count);
    if (part.count == wanted.count) co_return bytes;
    joined_.insert(joined_.end(), bytes.begin(), bytes.end());
  }
  co_return joined_;
}

Task<> LogWindow::close() {
  for (; !pieces_.empty(); pieces_.pop_front()) co_await pieces_.front().read;
}

}  // namespace eplog
