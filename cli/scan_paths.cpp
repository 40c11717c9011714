#include "cli/scan_paths.h"

#include <filesystem>
#include <set>

#include "cli/device_size.h"
#include "cli/members.h"

namespace eplog::cli {
namespace {

// Opening anything else, such as a watchdog or a tape, can have effects. A drive with no medium has
// no size.
void add_devices_in(const std::string& folder, bool files_too, std::vector<std::string>& paths) {
  std::set<std::string> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    std::error_code ignored;
    if ((files_too || entry->is_block_file(ignored)) &&
        device_size(entry->path()).value_or(0) > 0) {
      found.insert(entry->path());
    }
  }
  paths.insert(paths.end(), found.begin(), found.end());
}

}  // namespace

Result<std::vector<std::string>> paths_to_scan(const std::vector<std::string>& given,
                                               Environment& environment) {
  std::vector<std::string> paths;
  if (given.empty()) {
    // The names that last from boot to boot come first.
    for (const char* folder : {"/dev/disk/by-id", "/dev/mapper", "/dev"}) {
      add_devices_in(folder, false, paths);
    }
  }
  for (const std::string& name : given) {
    std::error_code ignored;
    if (std::filesystem::is_directory(name, ignored)) {
      add_devices_in(absolute_path(name), true, paths);
    } else if (const auto size = device_size(name); size) {
      paths.push_back(absolute_path(name));
    } else {
      return failure(size.error());
    }
  }
  std::set<std::string> seen;
  std::erase_if(paths, [&](const std::string& path) {
    return !seen.insert(environment.identify(path)).second;
  });
  return paths;
}

}  // namespace eplog::cli
