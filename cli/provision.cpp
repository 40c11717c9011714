// create, destroy and examine: the commands that work on devices rather than on an open array.
#include <eplog/provision.h>
#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>
#include <iostream>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/members.h"
#include "cli/output.h"
#include "config/config.h"
#include "control/names.h"
#include "control/run_directory.h"

namespace eplog::cli {
namespace {

Json create_json(const CreateReport& report, bool dry_run) {
  Json json = control::identity_json(report.identity);
  if (dry_run) json["uuid"] = nullptr;
  json["created"] = !dry_run;
  json["failures_tolerated"] = report.identity.parity;
  json["capacity_bytes"] = report.capacity_bytes;
  json["spare_bytes_per_ssd"] = report.spare_bytes;
  json["log_capacity_bytes"] = report.log_capacity_bytes;
  json["memory_when_full_bytes"] = report.memory_when_full_bytes;
  json["memory_available_bytes"] = report.memory_available_bytes;
  return json;
}

void print_creation(const CreateReport& report, const Arguments& arguments) {
  const Identity& identity = report.identity;
  print_field("array", identity.name);
  if (!arguments.dry_run) print_field("uuid", control::name_of(identity.uuid));
  print_field("size",
              fmt::format("{} ({} bytes); these devices allow {}", size_text(identity.size_bytes),
                          identity.size_bytes, size_text(report.capacity_bytes)));
  print_field("layout", geometry_text(control::identity_json(identity)));
  print_field("tolerates", "the loss of any " + counted(identity.parity, "device"));
  print_field("spare", size_text(report.spare_bytes) + " on each SSD");
  print_field("log", identity.logs == 0 ? "none, so every write also writes parity to the SSDs"
                                        : size_text(report.log_capacity_bytes) + " on each device");
  print_field("memory",
              fmt::format("{} at least; {} is available", size_text(report.memory_when_full_bytes),
                          size_text(report.memory_available_bytes)));
  print_line(arguments.dry_run ? "Dry run: nothing was written."
                               : "Created. To declare it to tgt: eplogctl targets-conf " +
                                     shell_word(arguments.config));
}

Result<> check_for_create(const config::Config& config) {
  if (auto stopped = require_stopped(config.path); !stopped) return stopped;
  if (auto present = config::check_devices(config); !present) return present;
  return validate(config.array).map_error([&](const Error& error) {
    return Error{error.code, config.path + ": " + error.message};
  });
}

Result<> confirm_destruction(const std::string& name) {
  if (::isatty(STDIN_FILENO) == 0) {
    return failure(ErrorCode::invalid, "this loses all data on " + name + "; add --yes to go on");
  }
  std::cerr << "This loses all data on " << name << ". Type its name to go on: ";
  std::string answer;
  std::getline(std::cin, answer);
  if (answer == name) return {};
  return failure(ErrorCode::invalid, "that is not its name; nothing was changed");
}

Result<std::string> device_to_examine(const std::string& name) {
  std::error_code ignored;
  if (name != short_name(name) || std::filesystem::exists(name, ignored)) return name;
  std::vector<std::string> known;
  for (const std::string& path : installed_configs()) {
    const auto config = config::load(path);
    if (config) std::ranges::copy(listed_devices(*config), std::back_inserter(known));
  }
  return find_by_short_name(known, name);
}

}  // namespace

Result<Exit> run_create(const Arguments& arguments) {
  const auto config = config::load(arguments.config);
  if (!config) return failure(config.error());
  if (const auto fit = check_for_create(*config); !fit) return failure(fit.error());
  const control::OpeningLock lock(config->path);
  const auto report =
      create(config->array, {.force = arguments.force, .dry_run = arguments.dry_run});
  if (!report) return failure(report.error());
  if (!arguments.dry_run) control::forget_open_failure(config->path);
  if (arguments.json) {
    print_json(create_json(*report, arguments.dry_run));
  } else {
    print_creation(*report, arguments);
  }
  if (report->identity.size_bytes > report->capacity_bytes) {
    complain("warning: the LUN is over-committed; writes fail when its SSDs are full");
  }
  if (report->memory_when_full_bytes > report->memory_available_bytes) {
    complain(
        "warning: the array needs more memory than there is, and will not start; add RAM, raise "
        "chunk_size or lower size");
  }
  return Exit::ok;
}

Result<Exit> run_destroy(const Arguments& arguments) {
  const auto config = config::load(arguments.config);
  if (!config) return failure(config.error());
  const std::string& name = config->array.name;
  return require_stopped(config->path)
      .and_then([&] { return arguments.yes ? Result<>() : confirm_destruction(name); })
      .and_then([&] { return destroy(config->array); })
      .map([&](unsigned erased) {
        control::forget_open_failure(config->path);
        print_line(fmt::format("{}: erased the labels of {}", name, counted(erased, "member")));
        return Exit::ok;
      });
}

Result<Exit> run_examine(const Arguments& arguments) {
  const auto device = device_to_examine(arguments.device);
  if (!device) return failure(device.error());
  const auto label = examine(*device);
  if (!label) return failure(label.error());
  Json json = control::identity_json(label->identity);
  json["device"] = *device;
  json["role"] = control::name_of(label->role);
  json["position"] = label->position;
  json["format_version"] = label->format_version;
  json["generation"] = label->generation;
  std::string states;
  for (const MemberState state : label->member_states) {
    json["member_states"].push_back(control::name_of(state));
    states += fmt::format("{}{}", states.empty() ? "" : " ", control::name_of(state));
  }
  if (arguments.json) {
    print_json(json);
    return Exit::ok;
  }
  print_field("device", *device);
  print_field("array", label->identity.name);
  print_field("uuid", text_at(json, "/uuid"));
  print_field("size", size_text(label->identity.size_bytes));
  print_field("layout", geometry_text(json));
  print_field("role", fmt::format("{} {}", control::name_of(label->role), label->position));
  print_field("label",
              fmt::format("format {}, generation {}", label->format_version, label->generation));
  print_field("members", states);
  return Exit::ok;
}

}  // namespace eplog::cli
