// Owns the log's head and tail, and appends records: one ring, at the same offsets on every log
// device. Each header also joins those that wait for a copy.
//
// A hard disk takes no write while it flushes. So while the log is catching up with fast flushes,
// records are held, and go out together between two of its flushes.
//
// Waits for: the log devices, and while it holds records, for send_held().
#pragma once

#include <array>
#include <vector>

#include "format/record.h"
#include "log/header_copies.h"

namespace eplog {

using LogChunks = std::array<Buffers, kMaxLogs>;  // By log device, then log stripe.

class LogWriter {
 public:
  LogWriter(Members& members, HeaderCopies& copies)
      : members_(members), copies_(copies), sent_(members.basics().loop) {}

  // `tail` is where the oldest record that is still needed starts.
  void resume(LogPosition tail, LogCursor head) {
    tail_ = tail;
    head_ = head;
  }
  void set_start_id(std::uint64_t start_id) { start_id_ = start_id; }

  [[nodiscard]] const LogCursor& head() const { return head_; }
  [[nodiscard]] Sequence last() const { return Sequence(head_.next.value - 1); }
  [[nodiscard]] std::uint64_t start_id() const { return start_id_; }
  [[nodiscard]] const HeaderCopies& copies() const { return copies_; }
  [[nodiscard]] std::uint64_t used_bytes() const { return head_.position - tail_; }
  // What records may still take, allowing for the skip at the end of the ring.
  [[nodiscard]] std::uint64_t free_bytes() const;

  // Gives the record its place in the chain at once, and then writes it. Of its log chunks, so
  // many are copies of mirrored chunks.
  Task<> append(Record& record, LogChunks chunks, std::uint64_t mirrored);
  [[nodiscard]] bool holds() const { return holds_; }
  // Writes the records that are held, and says whether to hold the next. One call at a time.
  Task<> send_held(bool hold_next);
  // Uses up a sequence number for a batch that is not logged.
  void skip() { ++head_.next; }

  // Only once a durable checkpoint covers everything before `cursor`.
  void release_before(const LogCursor& cursor);

 private:
  // Records that lie end to end.
  struct Stretch {
    LogPosition start;
    LogChunks buffers;
    Traffic traffic;  // Of each log device.
  };

  Task<> write_unsent();

  Members& members_;
  HeaderCopies& copies_;
  std::uint64_t start_id_ = 0;
  LogPosition tail_;
  LogCursor head_;
  std::vector<Stretch> unsent_;
  bool holds_ = false;
  Sequence sent_through_;  // Of the records that were held.
  Signal sent_;
};

}  // namespace eplog
