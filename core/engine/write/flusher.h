// Makes acknowledged batches durable, in rounds that all waiting flushes share.
//
// A round copies the new headers to an SSD, unless m + 1 log devices have them, and then flushes
// every member that was written. Where that cannot be done, a commit takes its place.
#pragma once

#include "engine/write/batcher.h"

namespace eplog {

class Flusher {
 public:
  Flusher(Context& context, Batcher& batcher) : context_(context), batcher_(batcher) {}

  // Runs until the array faults.
  Task<> run();

  // Gives false if the array faults first.
  Watermark::Reach flush_through(Sequence sequence);
  [[nodiscard]] bool waits_for_commit() const { return context_.committed < commit_needed_; }

 private:
  [[nodiscard]] std::size_t ready_waiters() const;
  Task<> write_mark();
  Task<> gather();
  Task<> round();

  Context& context_;
  Batcher& batcher_;
  Sequence commit_needed_;
  std::size_t expected_waiters_ = 0;
  Time last_round_{};
};

}  // namespace eplog
