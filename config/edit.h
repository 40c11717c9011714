// Changes to a config file that keep its encoding, layout, comments, owner and mode.
//
// Each takes two steps. The new file is checked and written beside the old one; then `confirm`
// makes the change in the array, and only if that succeeds does the new file replace the old,
// atomically. Edits in one folder take turns, so none is lost.
#pragma once

#include <eplog/result.h>
#include <eplog/status.h>

#include <functional>
#include <string>
#include <vector>

#include "config/config.h"

namespace eplog::config {

// Makes the file list `new_device`, for `role`, and no longer `old_device`, which may be empty or
// unlisted. A pattern that matches a device which must go is spelled out.
Result<> replace_device(const std::string& path, Role role, const std::string& old_device,
                        const std::string& new_device, const std::function<Result<>()>& confirm);

enum class ListedAs : std::uint8_t { nothing, member, spare };

struct Listing {
  std::string device;
  Role role = Role::ssd;
  ListedAs as = ListedAs::nothing;
};

// Makes the file list each of these devices so and in no other way, by whatever path it does now.
Result<> change_listings(const std::string& path, const std::vector<Listing>& listings,
                         const std::function<Result<>()>& confirm);

struct Setting {
  std::string section;
  std::string key;
  std::string value;
};

Result<> change_settings(const std::string& path, const std::vector<Setting>& settings,
                         const std::function<Result<>()>& confirm);

}  // namespace eplog::config
