// Makes the map and the taken slots durable as they are now. write() is one checkpoint, and the
// committer runs one at a time.
//
// A full checkpoint is one round of the sweep that rewrites every page. It goes a step further with
// each checkpoint, so no commit waits for all of it. Afterwards no older page or frame is needed.
//
// Owns: the durable root.
// Waits for: the members, and readers of the pages that it has replaced.
#pragma once

#include "checkpoint/checkpoint_plan.h"
#include "checkpoint/journal_writer.h"
#include "checkpoint/page_store.h"
#include "map/memory_share.h"
#include "members/membership.h"

namespace eplog {

class CheckpointWriter {
 public:
  struct Parts {
    Members& members;
    const Membership& membership;
    const MemoryShare& memory;
    const Space& space;
    PagedMap& map;
    const Directory& directory;
    PageStore& pages;
  };

  // Where the log goes on after a checkpoint.
  struct LogStart {
    std::uint64_t start_id = 0;
    LogCursor cursor;
    bool closed = true;
    CopyTails copy_tails{};
  };

  CheckpointWriter(const Basics& basics, Parts parts)
      : basics_(basics),
        parts_(parts),
        planner_(basics, parts.directory, parts.space),
        journal_(parts.members) {}

  // `root` must be durable on every SSD in service before the next write().
  void resume(const Root& root, std::deque<CheckpointStart> starts);
  [[nodiscard]] const Root& durable() const { return durable_; }

  // Between checkpoints. It is complete once durable().swept has reached what this returns.
  std::uint64_t request_full();
  // The same, but the next checkpoint takes every step of it.
  void request_full_at_once() { at_least_to_ = request_full(); }
  [[nodiscard]] bool full_pending() const { return durable_.swept < rewrite_until_; }
  // Whether a checkpoint is wanted even without a commit.
  [[nodiscard]] bool has_work() const { return full_pending() || parts_.map.wants_rewrite(); }

  // Makes the checkpoint, and every write to an SSD before it, durable; unless the array faults.
  Task<> write(Ledger& ledger, LogStart log, Priority priority);

 private:
  Task<> merge(std::span<const PageNumber> pages, Priority priority);
  Task<> list_pages(const CheckpointPlan& plan);
  Task<> list_slots(const CheckpointPlan& plan);
  Task<> take_a_breath();
  [[nodiscard]] bool would_strand_the_log() const;
  void complete_root(Root& root, const LogStart& log) const;

  const Basics& basics_;
  Parts parts_;
  CheckpointPlanner planner_;
  JournalWriter journal_;
  Root durable_;
  std::uint64_t rewrite_until_ = 0;
  std::uint64_t at_least_to_ = 0;
};

}  // namespace eplog
