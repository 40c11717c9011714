// Makes acknowledged batches durable, in rounds that all waiting flushes share.
//
// A round copies the new headers to an SSD, unless m + 1 log devices have them, and then flushes
// every member that was written. Where that cannot be done, a commit takes its place.
//
// Owns: how far the batches are durable.
// Waits for: a flush, the acknowledgement of its batches, the members, and the labels.
// Wakes: durable().
#pragma once

#include "engine/write/batcher.h"

namespace eplog {

class Flusher {
 public:
  Flusher(const Basics& basics, Members& members, const Membership& membership, LogState& log_state,
          HeaderCopies& copies, Batcher& batcher)
      : basics_(basics),
        members_(members),
        membership_(membership),
        log_state_(log_state),
        copies_(copies),
        batcher_(batcher),
        durable_(basics.loop),
        flush_wanted_(basics.loop) {}

  // Runs until the array faults.
  Task<> run();

  // Gives false if the array faults first.
  Watermark::Reach flush_through(Sequence sequence);
  [[nodiscard]] const Watermark& durable() const { return durable_; }
  // A commit has covered these batches.
  void note_commit(Sequence through) { make_durable(through); }

 private:
  [[nodiscard]] std::size_t ready_waiters() const;
  void make_durable(Sequence through);
  Task<> write_mark();
  Task<> gather();
  Task<> round();

  const Basics& basics_;
  Members& members_;
  const Membership& membership_;
  LogState& log_state_;
  HeaderCopies& copies_;
  Batcher& batcher_;

  Watermark durable_;
  Signal flush_wanted_;
  Sequence left_to_commit_;  // A round failed to cover this batch.
  std::size_t expected_waiters_ = 0;
  Time last_round_{};
};

}  // namespace eplog
