// Which devices `eplogctl scan` reads.
#pragma once

#include <eplog/environment.h>

#include <string>
#include <vector>

namespace eplog::cli {

// The given devices and files, and those in the given folders; or, with none given, every block
// device. Each comes once, by the first of its names, as an absolute path.
Result<std::vector<std::string>> paths_to_scan(const std::vector<std::string>& given,
                                               Environment& environment);

}  // namespace eplog::cli
