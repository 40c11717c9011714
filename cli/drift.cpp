#include "cli/drift.h"

#include <nlohmann/json.hpp>

#include "cli/members.h"

namespace eplog::cli {
namespace {

using config::ListedAs;

bool is_among(const std::string& path, const std::vector<std::string>& listed) {
  return std::ranges::count(listed, path) > 0 ||
         std::ranges::any_of(listed, [&](const auto& each) { return is_listed_as(path, each); });
}

bool is_in_service(const Json& member) {
  return member.at("state") == "online" || member.at("state") == "rebuilding";
}

}  // namespace

std::vector<config::Listing> Drift::corrections() const {
  std::vector<config::Listing> all;
  for (const auto* some : {&spares_in_use, &unlisted_members, &former_members}) {
    all.insert(all.end(), some->begin(), some->end());
  }
  return all;
}

Drift find_drift(const config::Config& config, const Json& status) {
  const std::vector<std::string> members = paths_of(status.at("members"));
  const std::vector<std::string> spares = paths_of(status.at("spares"));
  const bool is_complete = std::ranges::all_of(status.at("members"), is_in_service);
  Drift drift;
  for (const config::DeviceLine& line : config.device_lines) {
    const Role role = line.log ? Role::log : Role::ssd;
    for (const std::string& device : line.devices) {
      if (is_among(device, members)) {
        if (line.spare) drift.spares_in_use.push_back({device, role, ListedAs::member});
      } else if (line.spare) {
        if (!is_among(device, spares)) drift.spares_only_in_file.push_back({device, role});
      } else if (is_complete &&
                 device == line.path) {  // A pattern may match more than it needs to.
        drift.former_members.push_back({device, role});
      }
    }
  }
  const std::vector<std::string> listed = listed_devices(config);
  for (const Json& member : status.at("members")) {
    const std::string path = text_at(member, "/path");
    if (!is_in_service(member) || is_among(path, listed)) continue;
    drift.unlisted_members.push_back({path, role_of(member), ListedAs::member});
  }
  for (const std::string& spare : spares) {
    if (!is_among(spare, listed)) drift.spares_only_in_array.push_back(spare);
  }
  return drift;
}

}  // namespace eplog::cli
