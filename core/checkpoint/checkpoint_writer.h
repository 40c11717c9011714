// Owns the durable root and the checkpoint areas. A checkpoint is begin(), add() for each changed
// stripe, then finish(), and the committer runs one at a time.
//
// Checkpoints are appended to the current area. When that holds twice what the map would take, a
// full checkpoint starts in the other area. It is a sweep over the map that goes a step further
// with each checkpoint, so no commit waits for all of it. Until it ends the root names both areas.
#pragma once

#include "format/frame.h"
#include "format/root.h"
#include "map/directory.h"
#include "members/membership.h"

namespace eplog {

class CheckpointWriter {
 public:
  CheckpointWriter(const Basics& basics, Members& members, const Membership& membership,
                   const Directory& directory)
      : basics_(basics),
        geometry_(basics.geometry),
        members_(members),
        membership_(membership),
        directory_(directory),
        map_(directory.map()) {}

  // `root` must be durable on every SSD in service before the next begin().
  void resume(const Root& root) { next_ = durable_ = root; }
  [[nodiscard]] const Root& durable() const { return durable_; }

  // Asks for a full checkpoint that starts after now. Returns what full_count() will then be.
  std::uint64_t request_full();
  [[nodiscard]] bool full_pending() const { return full_wanted_ || durable_.sweep; }
  [[nodiscard]] std::uint64_t full_count() const { return full_count_; }  // Since this start.

  // `stripes` is at least the number of add() calls to come.
  void begin(std::uint64_t start_id, std::uint64_t stripes);
  // The update must be in the map by the time of finish().
  void add(const StripeUpdate& update);
  // Waits for the frames that add() has filled.
  Task<> drain() { return join(writes_); }
  // Makes the checkpoint, and every write to an SSD before it, durable; unless the array faults.
  Task<> finish(Ledger& ledger, LogCursor log, bool log_closed);

 private:
  [[nodiscard]] AreaContents& area() { return next_.areas.at(next_.current_area); }
  [[nodiscard]] bool area_is_spent(std::uint64_t stripes);
  [[nodiscard]] bool would_strand_the_log() const;
  Task<bool> sweep();
  void end_frame();

  const Basics& basics_;
  const Geometry& geometry_;
  Members& members_;
  const Membership& membership_;
  const Directory& directory_;
  const MapSummary& map_;
  Root durable_;
  Root next_;
  bool full_wanted_ = false;
  bool sweep_ending_ = false;  // With the checkpoint that is being written.
  std::uint64_t full_count_ = 0;
  std::uint64_t added_ = 0;
  PayloadEncoder payload_;
  std::vector<Task<>> writes_;
};

}  // namespace eplog
