// Runs commits, checkpoints and whatever must not overlap with them, strictly in the order asked.
// run_commit() is one commit, from the freeze to the freeing of what it made obsolete.
//
// Owns: that queue, and through it the right to freeze an epoch and to write a checkpoint.
// Waits for: the frozen batches, the members, and readers that still hold old versions.
// Wakes: the next job, and job_ended().
#pragma once

#include "checkpoint/checkpoint_writer.h"
#include "engine/commit/bookkeeper.h"
#include "engine/commit/discarder.h"
#include "engine/commit/log_drain.h"
#include "engine/commit/parity_pass.h"
#include "engine/write/flusher.h"
#include "io/latch.h"

namespace eplog {

struct CommitOrders {
  Trigger trigger = &CommitCounts::request;
  bool urgent = true;      // Do not rest for the hosts' sake.
  bool close_log = false;  // No write and no commit will follow.
};

class Committer {
 public:
  // A commit is where all the engine's state moves on together.
  struct Parts {
    Members& members;
    const Membership& membership;
    LogState& log_state;
    Directory& directory;
    LogWriter& log;
    CheckpointWriter& checkpoints;
    Batcher& batcher;
    Flusher& flusher;
    CommitPace& pace;
    LogDrain& drain;
    ParityPass& parity;
    Bookkeeper& books;
    Discarder& discarder;
  };

  Committer(const Basics& basics, Parts parts)
      : basics_(basics), parts_(parts), queue_(basics.loop, 1), job_ended_(basics.loop) {}

  // Each of these queues a job, waits for it, and fails if the array faults.
  Task<Result<>> commit(Trigger trigger);
  // `due` is asked when the job starts. If it has no orders, the job does nothing.
  Task<Result<>> commit_if(std::function<std::optional<CommitOrders>()> due);
  // A checkpoint that commits nothing, and saves the ledger.
  Task<Result<>> save();
  // The same, only if it takes a full checkpoint a step on or rewrites a damaged page.
  Task<Result<>> save_if_wanted();
  // As many of those as a full checkpoint takes that starts after the call.
  Task<Result<>> write_full_checkpoint(const Latch& cancelled);
  // A job of the caller's own, which lasts for as long as it keeps the result.
  [[nodiscard]] Semaphore::Take hold() { return queue_.take(); }

  [[nodiscard]] bool committing() const { return committing_; }
  [[nodiscard]] bool closed() const { return closed_; }
  [[nodiscard]] Mask in_service_at_freeze() const { return in_service_at_freeze_; }
  [[nodiscard]] const Signal& job_ended() const { return job_ended_; }

 private:
  Task<> run_commit(CommitOrders orders);
  Task<> save_ledger();

  const Basics& basics_;
  Parts parts_;
  Semaphore queue_;
  Signal job_ended_;
  Mask in_service_at_freeze_ = 0;
  bool committing_ = false;
  bool closed_ = false;
};

}  // namespace eplog
