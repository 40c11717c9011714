// The first step of a commit: mirrored chunks move to their SSDs. Those that are not in RAM are
// read in the order of the log, as a hard disk wants.
//
// It owns nothing, and waits for the members and the commit's pace.
#pragma once

#include <vector>

#include "engine/commit/commit_pace.h"
#include "engine/read/fetcher.h"

namespace eplog {

// The versions that are current and mirrored, in the order of the log.
std::vector<std::uint32_t> mirrored_versions(const Epoch& epoch);

class LogDrain {
 public:
  LogDrain(const Basics& basics, Fetcher& fetcher, MirrorCache& mirrored, CommitPace& pace)
      : basics_(basics), fetcher_(fetcher), mirrored_(mirrored), pace_(pace) {}

  // Afterwards none of them is mirrored, unless it is lost or the array has faulted.
  Task<> drain(Epoch& frozen, std::span<const std::uint32_t> versions);

 private:
  Task<> move_to_ssds(Epoch& frozen, std::span<const std::uint32_t> versions);

  const Basics& basics_;
  Fetcher& fetcher_;
  MirrorCache& mirrored_;
  CommitPace& pace_;
};

}  // namespace eplog
