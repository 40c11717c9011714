#include "cli/array_names.h"

#include <fmt/format.h>

#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/members.h"
#include "config/config.h"

namespace eplog::cli {
namespace {

// An image or a script may well be called after its array.
bool is_meant_as_file(const std::string& word) {
  return word.ends_with(".conf") || config::load(word).has_value();
}

// One whose config file does not load has no name, but for that file's.
std::string name_in_survey(const Json& array) {
  const std::string name = text_at(array, "/name");
  return name.empty() ? std::filesystem::path(text_at(array, "/config")).stem().string() : name;
}

Result<std::vector<std::string>> device_paths(const std::string& config_path) {
  const Json array = survey({config_path}).at(0);
  std::vector<std::string> paths;
  if (array.at("served") == true) {
    for (const Json& member : array.at("members")) paths.push_back(member_name(member));
    for (const Json& spare : array.at("spares")) paths.push_back(text_at(spare, "/path"));
    return paths;
  }
  return config::load(config_path).map(listed_devices);
}

}  // namespace

Result<std::string> find_config(const std::string& word) {
  std::error_code ignored;
  const bool is_file = std::filesystem::is_regular_file(word, ignored);
  if (word.find('/') != std::string::npos || (is_file && is_meant_as_file(word))) return word;

  std::vector<std::string> by_name;
  std::vector<std::string> by_file;
  std::set<std::string> names;
  for (const Json& array : survey({})) {
    const std::filesystem::path config = text_at(array, "/config");
    names.insert(name_in_survey(array));
    if (text_at(array, "/name") == word) by_name.push_back(config);
    if (config.stem() == word) by_file.push_back(config);
  }
  const std::vector<std::string>& found = by_name.empty() ? by_file : by_name;
  if (found.size() == 1) return found.front();
  if (found.size() > 1) {
    return failure(ErrorCode::invalid,
                   fmt::format("{} arrays are called '{}'; give one's config file: {}",
                               found.size(), word, fmt::join(found, ", ")));
  }
  // A served array is still reached by the path of a file that has gone.
  if (is_file || word.ends_with(".conf")) return word;
  return failure(
      ErrorCode::not_found,
      fmt::format("there is no array or config file called '{}'; {}", word,
                  names.empty() ? "`eplogctl scan` finds arrays that have no config file"
                                : fmt::format("the arrays are {}", fmt::join(names, ", "))));
}

Result<Exit> run_names(const Arguments& arguments) {
  if (arguments.config.empty()) {
    std::set<std::string> names;
    for (const Json& array : survey({})) names.insert(name_in_survey(array));
    for (const std::string& name : names) print_line(name);
    return Exit::ok;
  }
  return device_paths(arguments.config).map([](const std::vector<std::string>& paths) {
    for (const std::string& path : paths) {
      const std::string name = short_name(path);
      print_line(find_by_short_name(paths, name) ? name : path);
    }
    return Exit::ok;
  });
}

}  // namespace eplog::cli
