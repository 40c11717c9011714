// eplogctl settle: disks appear one by one at boot, and a member that is late must be rebuilt.
#include <eplog/provision.h>
#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/interval.h"
#include "cli/output.h"
#include "config/config.h"

namespace eplog::cli {
namespace {

// A pattern does not tell how many devices it should match, but a member's label does.
bool has_all_listed(const config::Config& config, const Identity& array) {
  return config.array.ssds.size() + config.array.logs.size() >= array.ssds + array.logs &&
         config::check_devices(config);
}

// Hot spares that took over count, and members that are out of service do not. A crash may leave a
// member one generation behind. One that was replaced is further back.
bool has_all_in_service(const std::vector<LabelReport>& labels) {
  const LabelReport& newest = *std::ranges::max_element(labels, {}, &LabelReport::generation);
  std::vector<bool> awaited;
  awaited.reserve(newest.member_states.size());
  for (const MemberState state : newest.member_states) {
    awaited.push_back(state == MemberState::online || state == MemberState::rebuilding);
  }
  for (const LabelReport& label : labels) {
    if (label.identity.uuid == newest.identity.uuid && label.generation + 1 >= newest.generation) {
      awaited.at(label.position + (label.role == Role::log ? newest.identity.ssds : 0)) = false;
    }
  }
  return std::ranges::count(awaited, true) == 0;
}

// It reads as few labels as it can, since a disk that hangs holds up the boot.
bool has_settled(const config::Config& config, Environment& environment) {
  std::vector<LabelReport> labels;
  for (const config::DeviceLine& line : config.device_lines) {
    for (const std::string& device : line.devices) {
      const Result<LabelReport> label = examine(device, &environment);
      if (!label || label->identity.name != config.array.name) continue;
      if (has_all_listed(config, label->identity)) return true;
      labels.push_back(*label);
    }
  }
  return labels.empty() ? config::check_devices(config).has_value() : has_all_in_service(labels);
}

}  // namespace

Result<Exit> run_settle(const Arguments& arguments) {
  const auto timeout = parse_seconds("--timeout", arguments.timeout);
  if (!timeout) return failure(timeout.error());
  const auto environment = linux_environment();
  if (!environment) return failure(environment.error());
  const auto deadline = std::chrono::steady_clock::now() + *timeout;
  std::vector<std::string> waiting =
      arguments.configs.empty() ? installed_configs() : arguments.configs;
  Exit exit = Exit::ok;
  while (true) {
    std::erase_if(waiting, [&](const std::string& path) {
      const auto config = config::load(path);
      if (config) return has_settled(*config, **environment);
      complain(config.error().message);
      exit = Exit::error;
      return true;
    });
    if (waiting.empty()) return exit;
    if (std::chrono::steady_clock::now() >= deadline) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
  for (const std::string& path : waiting) {
    complain(fmt::format("{}: devices are still missing after {}", path, arguments.timeout));
  }
  return Exit::attention;
}

}  // namespace eplog::cli
