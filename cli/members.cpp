#include "cli/members.h"

#include <fmt/core.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "config/config.h"
#include "control/run_directory.h"

namespace eplog::cli {
namespace {

NamedMember named(const Json& member, std::string path) {
  return {std::move(path), text_at(member, "/role") == "log" ? Role::log : Role::ssd,
          text_at(member, "/state") == "online"};
}

// The array's own name for `path`, if that is the device which the status lists as `listed`.
std::optional<std::string> match_path(const std::string& path, const std::string& listed) {
  if (listed.empty()) return std::nullopt;
  // JSON has replaced any bytes that are not UTF-8.
  if (control::dump(path) == control::dump(listed)) return path;
  // A device that is gone can still be told by its real path.
  if (config::same_device(control::real_path(path), control::real_path(listed))) return listed;
  return std::nullopt;
}

}  // namespace

std::string member_name(const Json& member) {
  const std::string path = text_at(member, "/path");
  return path.empty() ? "missing-" + text_at(member, "/role") : path;
}

Result<NamedMember> find_member(const Json& status, const std::string& config_path,
                                const std::string& name) {
  const std::string beside_config = std::filesystem::path(config_path).parent_path() / name;
  for (const std::string& path : {absolute_path(name), beside_config}) {
    for (const Json& member : status.at("members")) {
      if (auto known = match_path(path, text_at(member, "/path"))) return named(member, *known);
    }
  }
  // Of the members without a path, the array replaces the first.
  for (const Json& member : status.at("members")) {
    if (!text_at(member, "/path").empty()) continue;
    if (member_name(member) == name) return named(member, "");
    return failure(ErrorCode::not_found,
                   fmt::format("{} cannot be chosen; the next member to replace is called {}", name,
                               member_name(member)));
  }
  return failure(ErrorCode::not_found,
                 fmt::format("{} is not a member of {}; `eplogctl status` lists them", name,
                             text_at(status, "/name")));
}

std::string absolute_path(const std::string& path) {
  const std::filesystem::path absolute = std::filesystem::absolute(path.empty() ? "." : path);
  const std::string tidy = absolute.lexically_normal();
  // Dropping "link/.." would lead somewhere else.
  return control::real_path(tidy) == control::real_path(absolute) ? tidy : absolute.string();
}

}  // namespace eplog::cli
