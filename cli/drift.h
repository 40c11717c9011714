// Where a config file and its array have come to list different devices.
#pragma once

#include <string>
#include <vector>

#include "cli/output.h"
#include "config/edit.h"

namespace eplog::cli {

struct Drift {
  // Members, each with the listing that it should have.
  std::vector<config::Listing> spares_in_use;
  std::vector<config::Listing> unlisted_members;
  // Devices that a line names as members, and that are none. They are known only while every member
  // is in service.
  std::vector<config::Listing> former_members;

  std::vector<config::Listing> spares_only_in_file;
  std::vector<std::string> spares_only_in_array;

  // What makes the file list the members as they are.
  [[nodiscard]] std::vector<config::Listing> corrections() const;
};

Drift find_drift(const config::Config& config, const Json& status);

}  // namespace eplog::cli
