// Checks the uncommitted batches: their chunks, their log chunks and their headers.
//
// It owns nothing, and waits for those batches to be written and for the members.
#pragma once

#include "repair/sweep.h"

namespace eplog {

class LogScrubber {
 public:
  LogScrubber(const Basics& basics, Members& members, Directory& directory, Mender& mender,
              Losses& losses, Batcher& batcher)
      : basics_(basics),
        members_(members),
        directory_(directory),
        mender_(mender),
        losses_(losses),
        batcher_(batcher) {}

  // If the epoch is frozen meanwhile, the rest no longer matters.
  Task<> check(const SweepJob& job);

 private:
  Task<> check_groups(const Epoch& epoch, std::size_t first, std::size_t count,
                      ScrubReport& report);
  Task<> check_header(MemberIndex log, HeaderPlace place, ScrubReport& report);

  const Basics& basics_;
  Members& members_;
  Directory& directory_;
  Mender& mender_;
  Losses& losses_;
  Batcher& batcher_;
};

}  // namespace eplog
