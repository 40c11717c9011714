// Decides when to commit, and runs commits and checkpoints one after another.
#pragma once

#include "engine/commit/commit.h"
#include "engine/commit/discarder.h"
#include "engine/write/flusher.h"

namespace eplog {

// Why a commit runs, as the counter that it adds to.
using Trigger = std::uint64_t CommitCounts::*;

class Committer {
 public:
  Committer(Context& context, Batcher& batcher, Flusher& flusher, Admission& admission,
            Discarder& discarder)
      : context_(context),
        batcher_(batcher),
        flusher_(flusher),
        admission_(admission),
        discarder_(discarder),
        turn_(context.loop, 1) {}

  // Runs until the array faults.
  Task<> run();

  // Each of these waits for one that starts after the call, and fails if the array faults.
  Task<Result<>> commit(Trigger trigger, CommitOrders orders = {.urgent = true});
  Task<Result<>> save();
  // This one also ends, with an error, once `cancelled` is true and the context notified.
  Task<Result<>> write_full_checkpoint(const bool& cancelled);

  [[nodiscard]] bool committing() const { return committing_; }

  // While one is held, no other commit or checkpoint runs.
  class Turn {
   public:
    Turn(Semaphore::Units units, Signal& changes) : units_(std::move(units)), changes_(changes) {}
    Turn(Turn&&) = default;
    ~Turn() { changes_.notify(); }

   private:
    Semaphore::Units units_;
    Signal& changes_;
  };
  Task<Turn> take_turn();

 private:
  [[nodiscard]] Trigger due() const;
  [[nodiscard]] Time idle_deadline() const;
  Task<> do_what_is_due();
  Task<> commit_in_turn(Trigger trigger, CommitOrders orders);

  Context& context_;
  Batcher& batcher_;
  Flusher& flusher_;
  Admission& admission_;
  Discarder& discarder_;
  Semaphore turn_;
  Mask in_service_at_freeze_ = 0;
  bool committing_ = false;
  bool closed_ = false;
};

}  // namespace eplog
