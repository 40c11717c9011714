// eplogctl scan: finds arrays by their labels, and prints a config file for each.
#include <eplog/provision.h>
#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/output.h"
#include "cli/scan_paths.h"
#include "config/ini.h"
#include "control/names.h"

namespace eplog::cli {
namespace {

struct Sighting {
  std::string path;
  LabelReport label;
};

// What was found for one seat. A member that was replaced, or an old copy, has an older label.
struct SeatFindings {
  std::vector<Sighting> newest;
  std::vector<std::string> older;

  void add(Sighting sighting) {
    if (!newest.empty() && sighting.label.generation < newest.front().label.generation) {
      older.push_back(sighting.path);
      return;
    }
    if (!newest.empty() && sighting.label.generation > newest.front().label.generation) {
      for (const Sighting& passed : std::exchange(newest, {})) older.push_back(passed.path);
    }
    newest.push_back(std::move(sighting));
  }
};

struct FoundArray {
  LabelReport newest;
  std::map<std::pair<Role, unsigned>, SeatFindings> seats;

  [[nodiscard]] unsigned count(Role role) const {
    return role == Role::ssd ? newest.identity.ssds : newest.identity.logs;
  }
  [[nodiscard]] bool is_whole() const {
    return seats.size() == count(Role::ssd) + count(Role::log) &&
           std::ranges::all_of(seats,
                               [](const auto& seat) { return seat.second.newest.size() == 1; });
  }
};

// By name, and then by UUID.
using FoundArrays = std::map<std::pair<std::string, std::string>, FoundArray>;

FoundArrays read_all_labels(const std::vector<std::string>& paths, Environment& environment) {
  FoundArrays arrays;
  for (const std::string& path : paths) {
    const Result<LabelReport> label = examine(path, &environment);
    if (!label) {
      if (label.error().code != ErrorCode::not_found) complain(label.error().message);
      continue;
    }
    FoundArray& array = arrays[{label->identity.name, control::name_of(label->identity.uuid)}];
    if (label->generation >= array.newest.generation) array.newest = *label;
    array.seats[{label->role, label->position}].add({path, *label});
  }
  return arrays;
}

std::string comment_line(const std::string& text) { return "; " + control::printable(text) + "\n"; }

std::string seat_lines(const FoundArray& array, Role role, unsigned position) {
  const auto found = array.seats.find({role, position});
  if (found == array.seats.end()) {
    return comment_line(fmt::format("{} {} was not found.", control::name_of(role), position));
  }
  const auto& [newest, older] = found->second;
  const Result<std::string> value = config::quote_value(newest.front().path);
  std::string text = value ? "device = " + *value + "\n" : comment_line(value.error().message);
  for (const Sighting& twin : std::span(newest).subspan(1)) {
    text += comment_line(twin.path + " has the same label. List only the right one of these.");
  }
  for (const std::string& path : older) text += comment_line(path + " was this member earlier.");
  return text;
}

std::string config_text(const FoundArray& array) {
  const Identity& identity = array.newest.identity;
  std::string text = comment_line(fmt::format("{}: {}, {}", control::name_of(identity.uuid),
                                              size_text(identity.size_bytes),
                                              geometry_text(control::identity_json(identity)))) +
                     fmt::format("[array]\nname = {}\nparity = {}\n",
                                 control::printable(identity.name), identity.parity);
  for (const Role role : {Role::ssd, Role::log}) {
    if (array.count(role) > 0) text += fmt::format("\n[{}]\n", control::name_of(role));
    for (unsigned position = 0; position < array.count(role); ++position) {
      text += seat_lines(array, role, position);
    }
  }
  return text;
}

Json found_json(const FoundArray& array) {
  Json json = control::identity_json(array.newest.identity);
  json["whole"] = array.is_whole();
  for (const auto& [seat, findings] : array.seats) {
    for (const Sighting& sighting : findings.newest) {
      json["members"].push_back({{"path", sighting.path},
                                 {"role", control::name_of(seat.first)},
                                 {"position", seat.second}});
    }
  }
  json["config_text"] = config_text(array);
  return json;
}

void print_configs(const FoundArrays& arrays) {
  const char* gap = "";
  for (const auto& [names, array] : arrays) {
    fmt::print("{}{}", std::exchange(gap, "\n"), config_text(array));
    if (array.is_whole()) continue;
    complain(names.first + ": not every member was found exactly once; see the comments");
  }
  if (arrays.size() > 1) {
    complain(fmt::format("these are {} config files; --array NAME or --array UUID prints one",
                         arrays.size()));
  }
}

}  // namespace

Result<Exit> run_scan(const Arguments& arguments) {
  const auto environment = linux_environment();
  if (!environment) return failure(environment.error());
  const auto paths = paths_to_scan(arguments.devices, **environment);
  if (!paths) return failure(paths.error());
  FoundArrays arrays = read_all_labels(*paths, **environment);
  std::erase_if(arrays, [&](const auto& array) {
    const auto& [name, uuid] = array.first;
    return arguments.array && *arguments.array != name && *arguments.array != uuid;
  });
  if (arrays.empty()) {
    return failure(ErrorCode::not_found,
                   fmt::format("found no {} on {}",
                               arguments.array ? "member of '" + *arguments.array + "'" : "array",
                               counted(paths->size(), "device")));
  }
  Json list = Json::array();
  bool all_whole = true;
  for (const auto& [names, array] : arrays) {
    list.push_back(found_json(array));
    all_whole = all_whole && array.is_whole();
  }
  if (arguments.json) {
    print_json(list);
  } else {
    print_configs(arrays);
  }
  return all_whole ? Exit::ok : Exit::attention;
}

}  // namespace eplog::cli
