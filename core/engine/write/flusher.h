// Makes acknowledged batches durable, in rounds that all waiting flushes share.
//
// A full round copies the new headers to an SSD, unless m + 1 log devices have them, and then
// flushes every member that was written. Where that cannot be done, a commit takes its place.
//
// A fast round leaves the log devices out, and follow() flushes them behind it. Meanwhile new
// batches outrun the log, and get their header copies at once.
//
// Owns: how far the batches are flushed, which is what hosts wait for, and how far durable.
// Waits for: a flush, the acknowledgement of its batches, the members, and the labels.
// Wakes: durable().
#pragma once

#include "engine/write/batcher.h"
#include "engine/write/flush_lag.h"

namespace eplog {

class Flusher {
 public:
  Flusher(const Basics& basics, Members& members, const Membership& membership, LogState& log_state,
          LogWriter& log, HeaderCopies& copies, Batcher& batcher)
      : basics_(basics),
        members_(members),
        membership_(membership),
        log_state_(log_state),
        log_(log),
        copies_(copies),
        batcher_(batcher),
        flushed_(basics.loop),
        durable_(basics.loop),
        lag_(basics),
        flush_wanted_(basics.loop) {}

  // Both run until the array faults.
  Task<> run();
  Task<> follow();

  // Gives false if the array faults first.
  Watermark::Reach flush_through(Sequence sequence);
  // These survive a power cut together with the loss of any m members.
  [[nodiscard]] const Watermark& durable() const { return durable_; }
  [[nodiscard]] const FlushLag& lag() const { return lag_; }
  // A commit has covered these batches.
  void note_commit(Sequence through) { make_durable(through); }

 private:
  [[nodiscard]] std::size_t ready_waiters() const;
  [[nodiscard]] bool may_be_fast() const;
  Task<> write_mark();
  Task<> gather();
  Task<> round();
  Task<> flush_logs(Sequence through);
  Task<bool> counts(Sequence through, bool copied);
  void make_flushed(Sequence through);
  void make_durable(Sequence through);

  const Basics& basics_;
  Members& members_;
  const Membership& membership_;
  LogState& log_state_;
  LogWriter& log_;
  HeaderCopies& copies_;
  Batcher& batcher_;

  Watermark flushed_;
  Watermark durable_;
  FlushLag lag_;
  Signal flush_wanted_;
  Sequence left_to_commit_;  // A round failed to cover this batch.
  std::size_t expected_waiters_ = 0;
  Time last_round_{};
};

}  // namespace eplog
