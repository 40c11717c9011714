#include "cli/members.h"

#include <fmt/format.h>

#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>

#include "control/run_directory.h"
#include "io/file_facts.h"

namespace eplog::cli {
namespace {

// JSON has replaced any bytes that are not UTF-8.
bool same_in_json(const std::string& path, const std::string& listed) {
  return control::dump(path) == control::dump(listed);
}

}  // namespace

std::string member_name(const Json& member) {
  const std::string path = text_at(member, "/path");
  return path.empty() ? "missing-" + text_at(member, "/role") : path;
}

std::vector<std::string> paths_of(const Json& devices) {
  std::vector<std::string> paths;
  for (const Json& device : devices) paths.push_back(text_at(device, "/path"));
  std::erase(paths, "");
  return paths;
}

Role role_of(const Json& device) {
  return text_at(device, "/role") == "log" ? Role::log : Role::ssd;
}

std::vector<std::string> listed_devices(const config::Config& config) {
  std::vector<std::string> paths;
  for (const config::DeviceLine& line : config.device_lines) {
    paths.insert(paths.end(), line.devices.begin(), line.devices.end());
  }
  return paths;
}

// A device that is gone can still be told by its real path.
bool is_listed_as(const std::string& path, const std::string& listed) {
  if (same_in_json(path, listed) || config::same_device(path, listed)) return true;
  return !file_facts(path) && !file_facts(listed) &&
         control::real_path(path) == control::real_path(listed);
}

std::string short_name(const std::string& path) { return path.substr(path.rfind('/') + 1); }

Result<std::string> find_by_short_name(const std::vector<std::string>& paths,
                                       const std::string& name) {
  std::set<std::string> found;
  for (const std::string& path : paths) {
    if (short_name(path) == name) found.insert(path);
  }
  if (found.size() == 1) return *found.begin();
  if (found.empty()) return failure(ErrorCode::not_found, "no device is called " + name);
  return failure(ErrorCode::invalid, fmt::format("'{}' could be {}; give the whole path", name,
                                                 fmt::join(found, " or ")));
}

Result<std::string> find_device(const std::vector<std::string>& paths,
                                const std::string& config_path, const std::string& name) {
  const std::string beside_config = std::filesystem::path(config_path).parent_path() / name;
  for (const std::string& path : {absolute_path(name), beside_config}) {
    for (const std::string& listed : paths) {
      if (is_listed_as(path, listed)) return same_in_json(path, listed) ? path : listed;
    }
  }
  return find_by_short_name(paths, name);
}

Result<NamedMember> find_member(const Json& status, const std::string& config_path,
                                const std::string& name) {
  const auto path = find_device(paths_of(status.at("members")), config_path, name);
  if (!path && path.error().code != ErrorCode::not_found) return failure(path.error());
  // Of the members without a path, the array replaces the first.
  const std::string wanted = path.value_or("");
  for (const Json& member : status.at("members")) {
    if (!same_in_json(wanted, text_at(member, "/path"))) continue;
    if (path || member_name(member) == name) {
      return NamedMember{wanted, role_of(member), text_at(member, "/state") == "online"};
    }
    return failure(ErrorCode::not_found,
                   fmt::format("{} cannot be chosen; the next member to replace is called {}", name,
                               member_name(member)));
  }
  return failure(ErrorCode::not_found,
                 fmt::format("{} is not a member of {}; `eplogctl status` lists them", name,
                             text_at(status, "/name")));
}

Result<std::string> find_newcomer(const Json& status, const std::string& name) {
  std::error_code ignored;
  std::vector<std::string> siblings;
  if (name == short_name(name) && !std::filesystem::exists(name, ignored)) {
    for (std::filesystem::path path : paths_of(status.at("members"))) {
      if (std::filesystem::exists(path.replace_filename(name), ignored)) siblings.push_back(path);
    }
  }
  return siblings.empty() ? absolute_path(name) : find_by_short_name(siblings, name);
}

std::string absolute_path(const std::string& path) {
  const std::filesystem::path absolute = std::filesystem::absolute(path.empty() ? "." : path);
  const std::string tidy = absolute.lexically_normal();
  // Dropping "link/.." would lead somewhere else.
  return control::real_path(tidy) == control::real_path(absolute) ? tidy : absolute.string();
}

}  // namespace eplog::cli
