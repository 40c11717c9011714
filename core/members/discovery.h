// Finds an array among the listed devices, and which of them can be trusted. Writes nothing.
#pragma once

#include <eplog/options.h>

#include <map>
#include <string>
#include <vector>

#include "members/label_io.h"
#include "members/members.h"

namespace eplog {

struct Assembly {
  Label label;  // The newest.
  std::vector<Member> members;
};

// A device that is not to be opened: it has just failed, or it is silent.
struct Shunned {
  std::string reason;
  bool silent = false;
  Outstanding outstanding;
  std::optional<MemberIndex> seat;  // If it was seen to hold one.
};
using ShunnedPaths = std::map<std::string, Shunned>;

// Adds the devices that do not answer to `shunned`.
Task<Result<Assembly>> discover(Loop& loop, const ArrayOptions& options, Access access,
                                ShunnedPaths& shunned);

std::vector<std::string> listed_paths(const ArrayOptions& options);

// The newest label of the array of that name. If several have it, the one with most devices here.
Result<Label> choose_array(const std::vector<Candidate>& candidates, const std::string& name);

}  // namespace eplog
