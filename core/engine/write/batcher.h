// Seals the open batch, writes its data and its log record side by side, and acknowledges batches
// in order. carry() is the life of one.
//
// A batch whose record the log holds back *outruns* it: a copy of the header on an SSD will do.
//
// Owns: the batches in flight, and when the open one is sealed.
// Waits for: the members, and then for the log to be trusted or a commit to cover the batch.
// Wakes: written(), acknowledged() and outrunning().
#pragma once

#include "engine/write/batch.h"
#include "engine/write/log_load.h"
#include "engine/write/mirror_cache.h"
#include "engine/write/watermark.h"
#include "members/membership.h"

namespace eplog {

class Batcher {
 public:
  Batcher(const Basics& basics, Members& members, const Membership& membership, LogState& log_state,
          Directory& directory, Space& space, LogWriter& log, MirrorCache& mirrored)
      : basics_(basics),
        members_(members),
        membership_(membership),
        log_state_(log_state),
        directory_(directory),
        space_(space),
        log_(log),
        mirrored_(mirrored),
        written_(basics.loop),
        acknowledged_(basics.loop),
        outrunning_(basics.loop),
        seal_wanted_(basics.loop),
        in_flight_(basics.loop) {}

  // Takes up the numbering after the recovered log, whose batches count as done.
  void resume();
  // Runs until the array faults.
  Task<> run();

  // These batches and all before them have left their devices' queues, one way or another.
  [[nodiscard]] const Watermark& written() const { return written_; }
  [[nodiscard]] const Watermark& acknowledged() const { return acknowledged_; }
  // The last batch that has wanted a copy of its header, to outrun the log.
  [[nodiscard]] const Watermark& outrunning() const { return outrunning_; }
  [[nodiscard]] bool outruns_the_log() const {
    return log_.holds();
  }  // The next batch, if sealed now.
  // The batch that holds, or follows, everything staged so far.
  [[nodiscard]] Sequence latest() const;

  // To be called after staging. Unless someone `waits` for it, the open batch may stay in RAM for
  // the buffer age.
  void note_staged(bool waits);
  // Seals the open batch if `chunks` more would overfill it. False until more has been written.
  bool make_room(std::uint64_t chunks);
  // Does nothing if the open batch is empty.
  void seal();

  // The next record will say how far the batches are durable, and how far flushed on the SSDs.
  void note_flushes(Sequence durable, Sequence flushed) {
    durable_ = durable;
    flushed_ = flushed;
  }
  // Appends an empty record to say so, unless one has. Returns whether it did.
  bool mark_durable();

 private:
  [[nodiscard]] const Limit& batch_limit() const;
  [[nodiscard]] std::uint64_t batches_at_risk() const;
  [[nodiscard]] bool too_much_is_at_risk() const;
  [[nodiscard]] Protection choose_protection();
  Detached carry(Protection protection, Gate::Pass pass);
  Task<> append(Batch& batch);
  Task<> acknowledge(Sequence sequence, bool logged, bool outruns);
  void settle_buffers(Epoch& epoch, const Batch& batch, Protection protection,
                      std::size_t first_version);

  const Basics& basics_;
  Members& members_;
  const Membership& membership_;
  LogState& log_state_;
  Directory& directory_;
  Space& space_;
  LogWriter& log_;
  MirrorCache& mirrored_;

  LogLoad log_load_;
  Watermark written_;
  Watermark acknowledged_;
  Watermark outrunning_;
  Signal seal_wanted_;  // A write is staged, or a batch has left the devices.
  Gate in_flight_;
  std::uint64_t on_devices_ = 0;        // Batches.
  std::uint64_t unwritten_chunks_ = 0;  // In those beyond `written_`.
  Time last_batch_time_{};
  Time seal_by_ = Time::max();
  Sequence durable_;
  Sequence flushed_;
  Sequence marked_durable_;
};

}  // namespace eplog
