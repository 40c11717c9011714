// How users name members and other devices on the command line.
#pragma once

#include <eplog/result.h>
#include <eplog/status.h>

#include <optional>
#include <string>
#include <vector>

#include "cli/output.h"
#include "config/config.h"

namespace eplog::cli {

struct NamedMember {
  std::string path;  // As the array knows it. Empty for a missing member that has none.
  Role role = Role::ssd;
  bool online = false;
};

// The path of a member in a status, or "missing-ssd" or "missing-log" if it has none.
std::string member_name(const Json& member);
// Of a status's `members` or `spares`.
std::vector<std::string> paths_of(const Json& devices);
Role role_of(const Json& device);
// Members and spares.
std::vector<std::string> listed_devices(const config::Config& config);

// Whether `path` leads to the device that a status lists as `listed`.
bool is_listed_as(const std::string& path, const std::string& listed);

std::string short_name(const std::string& path);  // Its last part.
// Fails with not_found if none of the paths has that short name, and with invalid if several do.
Result<std::string> find_by_short_name(const std::vector<std::string>& paths,
                                       const std::string& name);
// `name` is any path to one of these devices, relative to here or to the config file, or else its
// short name.
Result<std::string> find_device(const std::vector<std::string>& paths,
                                const std::string& config_path, const std::string& name);
// `name` is as for find_device(), or a member_name().
Result<NamedMember> find_member(const Json& status, const std::string& config_path,
                                const std::string& name);
// The path of a device that is new to the array. A short name is looked for here, and then in the
// members' folders.
Result<std::string> find_newcomer(const Json& status, const std::string& name);

// A server has another working directory. Links stay, since /dev/disk/by-id outlives /dev/sda.
std::string absolute_path(const std::string& path);

}  // namespace eplog::cli
