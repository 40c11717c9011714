// Loads what a root's journal says, within a bound on the RAM for waiting changes.
//
// The journal may hold more than that, if the array last ran with more RAM. Then only a window of
// pages gets its changes, and the journal is read again for a page outside it.
//
// Waits for: the members, and writes to none.
#pragma once

#include "checkpoint/journal_writer.h"
#include "checkpoint/page_store.h"
#include "map/space.h"

namespace eplog {

struct JournalContents {
  std::deque<CheckpointStart> starts;
  Ledger ledger;
  PageNumber window_end;  // The pages from here on lack their changes.
  Mask damaged = 0;       // The SSDs with a bad shard of any frame but the last.
  Mask lack_last_frame = 0;
};

struct JournalTargets {
  PageIndex& index;        // Empty.
  Space* space = nullptr;  // Null leaves out the taken slots.
  PageNumber window_start;
  std::uint64_t window_bytes = 0;
};

Task<Result<JournalContents>> read_journal(Members& members, Root root, JournalTargets targets);

// Gives the leaves of a journal that is too large, with their changes. No later root may
// become durable while it is in use.
class JournalWindow final : public LeafSource {
 public:
  JournalWindow(Members& members, PageStore& pages, const Root& root, std::uint64_t window_bytes);

  // It faults the array if the frames can no longer be read.
  Task<Found> read(LeafNumber number, PagePlace place, Use use) override;
  [[nodiscard]] bool needs_order() const override { return true; }

 private:
  Task<> move_to(PageNumber page);

  Members& members_;
  PageStore& pages_;
  PageFormat format_;
  Root root_;
  std::uint64_t window_bytes_;
  Semaphore moving_;
  Run<PageNumber> window_;
  PageIndex index_;
};

}  // namespace eplog
