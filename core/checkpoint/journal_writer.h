// Owns the journal's ring: appends frames at its head, and moves its tail past the checkpoints that
// the sweep has made obsolete.
//
// Waits for: the members.
#pragma once

#include <deque>

#include "format/journal.h"
#include "format/root.h"
#include "members/members.h"

namespace eplog {

// Where a checkpoint begins, in the journal and in the sweep.
struct CheckpointStart {
  FrameCursor cursor;
  std::uint64_t swept = 0;
};

class JournalWriter {
 public:
  explicit JournalWriter(Members& members)
      : members_(members),
        sizes_(members.geometry()),
        round_(SweepOrder(members.geometry()).round()),
        items_(members.geometry()) {}

  // The checkpoints from the root's tail on.
  void resume(std::deque<CheckpointStart> starts) { starts_ = std::move(starts); }

  // How far the next checkpoint must sweep, to leave room for the one after it.
  [[nodiscard]] std::uint64_t least_sweep(const Root& root) const;
  // `root` is a copy of the durable one with its new number and start id, and lasts until end().
  void begin(Root& root, std::uint64_t swept);
  // For one item.
  JournalEncoder& next();
  // Waits for the frames that are full.
  Task<> drain() { return join(writes_); }
  // Sets the root's head and tail. It does not flush.
  Task<> end();

 private:
  void end_frame();

  Members& members_;
  JournalSizes sizes_;
  std::uint64_t round_;
  std::deque<CheckpointStart> starts_;
  Root* root_ = nullptr;
  JournalEncoder items_;
  std::vector<Task<>> writes_;
};

}  // namespace eplog
