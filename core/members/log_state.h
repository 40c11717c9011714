// Owns whether the log protects writes, and how far commits have got.
//
// The events are in the first row. A commit opens the log unless its devices are lost or the array
// is stopping. A blank means no change, and a cross that the event cannot happen.
//
//              commit begins,  commit begins,  commit is  log devices  log is   flush is
//              to open         to close        durable    are lost     damaged  not covered
//   closed     opening
//   opening    x               x               open       broken       broken
//   open                       closing                    broken       damaged  crowded
//   damaged    open            closing                    broken
//   crowded    open            closing                    broken       damaged
//   broken     opening         closing
//   closing    x               x               closed
//
// Wakes: changed(), at each transition and each durable commit.
#pragma once

#include <eplog/async/signal.h>

#include "format/types.h"

namespace eplog {

class LogState {
 public:
  enum class State : std::uint8_t {
    closed,   // The durable root says so. Each batch waits for a commit.
    opening,  // Batches go to the log, but count only once the root that leads there is durable.
    open,     // An unbroken chain of records follows the durable root.
    damaged,  // As open, but a record has lost some protection. A commit is due.
    crowded,  // As open, but a flush found no room for its header copies. A commit is due.
    broken,   // The root says open, and batches skip the log. A commit is due.
    closing,  // As broken, with the commit under way that closes the log.
  };
  enum class Event : std::uint8_t {
    commit_opens,
    commit_closes,
    commit_durable,
    lost,
    damage,
    no_cover
  };

  explicit LogState(Loop& loop) : changed_(loop) {}

  // From the durable root. Until the first commit, nothing is appended to an old chain.
  void resume(bool closed, Sequence committed);

  [[nodiscard]] State state() const { return state_; }
  [[nodiscard]] bool closed() const { return state_ == State::closed; }
  [[nodiscard]] bool takes_batches() const { return state_ == State::opening || is_replayed(); }
  // Whether recovery would find a record that is appended now.
  [[nodiscard]] bool is_replayed() const {
    return state_ == State::open || state_ == State::damaged || state_ == State::crowded;
  }
  // Every batch up to this one is in a durable checkpoint.
  [[nodiscard]] Sequence committed() const { return committed_; }
  [[nodiscard]] const Signal& changed() const { return changed_; }

  void commit_began(bool closes) { apply(closes ? Event::commit_closes : Event::commit_opens); }
  void commit_is_durable(Sequence through);
  void lose_devices() { apply(Event::lost); }
  void note_damage() { apply(Event::damage); }
  void note_uncovered_flush() { apply(Event::no_cover); }

 private:
  void apply(Event event);

  State state_ = State::closed;
  Sequence committed_;
  Signal changed_;
};

}  // namespace eplog
