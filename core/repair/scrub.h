// Reads everything that is live, and repairs what is damaged: the log and what it protects, then
// the map's pages, all stripes, the journal and the labels.
//
// Owns: the scrub's fields of the ledger.
// Waits for: the sweep, and the committer, for a few pages, one frame or one checkpoint at a time.
#pragma once

#include "repair/log_scrub.h"

namespace eplog {

class Scrubber {
 public:
  struct Parts {
    Members& members;
    Membership& membership;
    PagedMap& map;
    const Directory& directory;
    PageStore& pages;
    Losses& losses;
    const CheckpointWriter& checkpoints;
    Committer& committer;
    LogScrubber& log;
    Sweep& sweep;
  };

  Scrubber(const Basics& basics, Parts parts, RepairProgress& progress, const Latch& stopping)
      : basics_(basics), parts_(parts), progress_(progress), stopping_(stopping) {}

  // Goes on from the cursor, and clears it when it has finished. It gives way to a rebuild.
  Task<> scrub();
  // Makes the scrub() that is running leave off, and clear the cursor.
  void cancel();
  [[nodiscard]] bool cancelled() const { return cancelled_; }

 private:
  [[nodiscard]] bool interrupted() const {
    return cancelled_ || stopping_.is_set() || basics_.faulted() ||
           parts_.members.rebuilding() != 0;
  }
  Task<> check_all();
  Task<> check_pages(ScrubReport& report);
  Task<std::uint64_t> count_damage_to_checkpoint();

  const Basics& basics_;
  Parts parts_;
  RepairProgress& progress_;
  const Latch& stopping_;
  bool cancelled_ = false;
};

}  // namespace eplog
