// The one write path. It seals the open batch, writes its data and its log record side by side, and
// acknowledges batches in order.
//
// A batch is acknowledged once its writes are done and either the log can be trusted with it, or a
// commit has covered it.
#pragma once

#include <deque>
#include <optional>

#include "engine/write/batch.h"
#include "engine/write/watermark.h"

namespace eplog {

class Batcher {
 public:
  explicit Batcher(Context& context)
      : acknowledged(context.loop), durable(context.loop), context_(context) {}

  // Runs until the array faults.
  Task<> run();

  // The batch that holds, or follows, everything staged so far.
  [[nodiscard]] Sequence latest() const;
  // To be called after staging. Unless someone `waits` for it, the open batch may stay in RAM for
  // the buffer age.
  void note_staged(bool waits);

  // Seals the open batch if `chunks` more would overfill it. False if too much is in flight.
  bool make_room(std::uint64_t chunks);
  // Does nothing if the open batch is empty.
  void seal();
  // Appends an empty record, whose only use is to say what is durable, unless one has said so.
  // Returns whether it did.
  bool mark_durable();
  Task<> wait_until_written(Sequence last);

  Watermark acknowledged;
  Watermark durable;  // Raised by flushes and commits.

 private:
  struct InFlight {
    Sequence sequence;
    bool logged = false;
    std::size_t chunks = 0;
    Task<> writes;
  };

  [[nodiscard]] bool too_much_is_at_risk() const;
  [[nodiscard]] Protection choose_protection();
  void start(Protection protection);
  Task<> write(Batch batch, Protection protection, Task<> log_write, std::size_t first_version);
  void settle_buffers(Epoch& epoch, const Batch& batch, Protection protection,
                      std::size_t first_version);
  void acknowledge();

  Context& context_;
  std::deque<InFlight> in_flight_;  // Not yet acknowledged.
  std::uint64_t writing_batches_ = 0;
  Time last_batch_time_{};
  Time seal_by_ = Time::max();
  Sequence marked_durable_;
};

}  // namespace eplog
