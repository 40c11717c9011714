// The first step of a commit under `scheme = mirror`: mirrored chunks move to their SSDs. The log
// devices are read in the order that they were written, as a hard disk wants.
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
  LogDrain(const Basics& basics, Members& members, Space& space, Fetcher& fetcher, CommitPace& pace)
      : basics_(basics), members_(members), space_(space), fetcher_(fetcher), pace_(pace) {}

  // Afterwards none of them is mirrored, unless it is lost or the array has faulted.
  Task<> drain(Epoch& frozen, std::span<const std::uint32_t> versions);

 private:
  Task<> move_to_ssds(Epoch& frozen, std::vector<std::uint32_t> versions);

  const Basics& basics_;
  Members& members_;
  Space& space_;
  Fetcher& fetcher_;
  CommitPace& pace_;
};

}  // namespace eplog
