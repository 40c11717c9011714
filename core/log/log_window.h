// Reads one log device from front to back, and keeps it busy meanwhile.
#pragma once

#include <deque>

#include "members/members.h"

namespace eplog {

class LogWindow {
 public:
  LogWindow(Members& members, MemberIndex member) : members_(members), member_(member) {}

  [[nodiscard]] MemberIndex member() const { return member_; }

  // Starts the reads from this position on. No earlier one may be asked for afterwards.
  void read_ahead(LogPosition position);
  // So many bytes, or all up to the end of the ring. They last until the next call.
  Task<Bytes> view(LogPosition position, std::uint64_t length);
  // It must finish before the window is destroyed.
  Task<> close();

 private:
  struct Piece {
    Run<LogPosition> extent;
    Task<Buffer> read;
    Buffer bytes;
  };

  void add_piece();

  Members& members_;
  MemberIndex member_;
  std::deque<Piece> pieces_;  // End to end.
  LogPosition next_;
  std::vector<std::byte> joined_;
};

}  // namespace eplog
