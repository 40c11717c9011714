#include "cli/tgt_targets.h"

#include <glob.h>

#include <cstdlib>
#include <filesystem>
#include <set>
#include <sstream>

#include "cli/output.h"
#include "config/config.h"
#include "config/file.h"
#include "config/ini.h"

namespace eplog::cli {
namespace {

std::string_view stripped(std::string_view text) {
  constexpr std::string_view kWrapping = " \t\r<>=\"";
  text.remove_prefix(std::min(text.find_first_not_of(kWrapping), text.size()));
  return text.substr(0, text.find_last_not_of(kWrapping) + 1);
}

class TargetFinder {
 public:
  explicit TargetFinder(std::string config_path) : config_path_(std::move(config_path)) {}

  // Empty if there is none.
  std::string search(const std::string& path) {
    const auto file = config::read_file(path);
    if (!file || !seen_.insert(file->path).second) return "";
    std::istringstream lines(file->bytes);
    for (std::string text; std::getline(lines, text);) {
      const std::string_view line = stripped(std::string_view(text).substr(0, text.find('#')));
      const std::size_t gap = std::min(line.find_first_of(" \t="), line.size());
      const std::string key = config::keyword(line.substr(0, gap));
      const std::string value(stripped(line.substr(gap)));
      if (key == "target") target_ = value;
      if (key == "backing_store" && config::same_device(value, config_path_)) return target_;
      if (key != "include") continue;
      std::string found = search_all(std::filesystem::path(path).parent_path() / value);
      if (!found.empty()) return found;
    }
    return "";
  }

 private:
  std::string search_all(const std::string& pattern) {
    glob_t matches{};
    ::glob(pattern.c_str(), 0, nullptr, &matches);
    std::string found;
    for (std::size_t i = 0; i < matches.gl_pathc && found.empty(); ++i) {
      found = search(matches.gl_pathv[i]);
    }
    ::globfree(&matches);
    return found;
  }

  std::string config_path_;
  std::set<std::string> seen_;
  std::string target_;
};

}  // namespace

// --execute passes over a target that exists, as one does whose LUN has failed. Without --force, so
// does --update if a host has logged in.
std::string command_to_serve(const std::string& config_path) {
  const char* chosen = ::secure_getenv("EPLOG_TARGETS_CONF");
  const bool is_chosen = chosen != nullptr && *chosen != '\0';
  const std::string target =
      TargetFinder(config_path).search(is_chosen ? chosen : "/etc/tgt/targets.conf");
  if (target.empty()) return "";
  return "tgt-admin --force --update " + shell_word(target) +
         (is_chosen ? " --conf " + shell_word(chosen) : "");
}

}  // namespace eplog::cli
