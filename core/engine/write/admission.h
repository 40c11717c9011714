// Lets a write into the open batch only if there is room for it and for its commit.
//
// The resources are the free slots of each SSD, the log, the counts of uncommitted chunks and of
// cleared stripes, and the RAM for chunks that have to be held. Only a commit frees them, and one
// is due when the active epoch has used half of any, or three quarters of the log. While it runs,
// what is left is let out in step with its progress, so writes slow down evenly instead of running
// into a wall.
//
// Owns: the line of writes that wait, and how much is withheld from them.
// Waits for: batches to be written, a commit to get on, and slots to come back from a discard.
// Wakes: starving(), when the first in line finds that only a commit can make room.
#pragma once

#include <eplog/async/semaphore.h>

#include <array>

#include "engine/write/batcher.h"

namespace eplog {

class Admission {
 public:
  Admission(const Basics& basics, const LogState& log_state, const Directory& directory,
            const Space& space, const LogWriter& log, Batcher& batcher)
      : basics_(basics),
        log_state_(log_state),
        directory_(directory),
        space_(space),
        log_(log),
        batcher_(batcher),
        line_(basics.loop, 1),
        starving_(basics.loop),
        let_out_(basics.loop) {}

  // After either succeeds, stage at most these chunks, before any co_await.
  bool admit_now(ChunkRun chunks) { return line_.unused() && fits(chunks); }
  Task<bool> admit(ChunkRun chunks);  // Waits its turn. False if the array faults.

  // Waits, outside the line, until the next commit can take on clearing some of these stripes, and
  // admits those. None if the array faults.
  Task<StripeRun> admit_clearing(StripeRun stripes);

  // How many of these stripes one admission may span.
  [[nodiscard]] std::uint64_t step_stripes(std::uint64_t wanted) const;

  [[nodiscard]] bool has_waiters() const { return !line_.unused(); }
  [[nodiscard]] bool low_on_space() const;
  [[nodiscard]] const Signal& starving() const { return starving_; }

  void commit_began();
  void commit_progressed(double fraction);
  void commit_ended();
  // How much of what was left when the commit began has been used since: from 0 to 1.
  [[nodiscard]] double pressure() const;

 private:
  static constexpr unsigned kLog = 0;
  static constexpr unsigned kChunks = 1;
  static constexpr unsigned kHeld = 2;
  static constexpr unsigned kCleared = 3;
  static constexpr unsigned kFirstSsd = 4;

  [[nodiscard]] unsigned resources() const { return kFirstSsd + basics_.geometry.ssds; }
  [[nodiscard]] std::int64_t left(unsigned resource) const;
  [[nodiscard]] std::int64_t slots_left(MemberIndex ssd) const;
  [[nodiscard]] std::int64_t spent(unsigned resource) const;
  [[nodiscard]] bool note_short_of(unsigned resource, bool is_short) const;
  bool fits(ChunkRun chunks);

  const Basics& basics_;
  const LogState& log_state_;
  const Directory& directory_;
  const Space& space_;
  const LogWriter& log_;
  Batcher& batcher_;

  Semaphore line_;
  Signal starving_;
  Signal let_out_;
  bool starved_ = false;
  std::array<std::int64_t, kFirstSsd + kMaxSsds> left_at_freeze_{};
  std::array<std::int64_t, kFirstSsd + kMaxSsds>
      withheld_{};  // The part of that which is not let out yet.
};

}  // namespace eplog
