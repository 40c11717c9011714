// eplogctl settle: disks appear one by one at boot, and a member that is late must be rebuilt. Once
// they are there, it tries what tgtd is about to do.
#include <eplog/provision.h>
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/interval.h"
#include "cli/members.h"
#include "cli/output.h"
#include "cli/session.h"
#include "cli/setup_check.h"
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

// Opening only to look takes less RAM than serving does.
Result<> check_memory(const config::Config& config, Environment& environment) {
  for (const std::string& device : listed_devices(config)) {
    const Result<CreateReport> plan = plan_of_member(config.array, device, &environment);
    if (!plan || plan->identity.name != config.array.name) continue;
    if (plan->memory_when_full_bytes <= plan->memory_available_bytes) break;
    return failure(ErrorCode::no_memory,
                   fmt::format("it needs {} of RAM, and may use {}; raise memory_limit, or add RAM",
                               size_text(plan->memory_when_full_bytes),
                               size_text(plan->memory_available_bytes)));
  }
  return {};
}

// The devices of a served array cannot be opened, so its status speaks for them.
Result<> check_opens(const config::Config& config, Environment& environment) {
  Json array = survey({config.path}).at(0);
  Result<> result;
  if (array.at("served") == true) {
    array["config"] = config.path;
    check_setup(array);
    const std::string problem = text_at(array, "/config_problem");
    if (!problem.empty()) result = failure(ErrorCode::invalid, problem);
  } else {
    result = try_opening(config);
  }
  return result.and_then([&] { return check_memory(config, environment); })
      .map_error([&](const Error& error) {
        return Error{error.code, config.path + " would not open: " + error.message};
      });
}

}  // namespace

Result<Exit> run_settle(const Arguments& arguments) {
  const auto timeout = parse_seconds("--timeout", arguments.timeout);
  if (!timeout) return failure(timeout.error());
  const auto environment = linux_environment();
  if (!environment) return failure(environment.error());
  const auto deadline = std::chrono::steady_clock::now() + *timeout;
  const std::vector<std::string> configs =
      arguments.configs.empty() ? installed_configs() : arguments.configs;
  std::vector<std::string> waiting = configs;
  while (true) {
    std::erase_if(waiting, [&](const std::string& path) {
      const auto config = config::load(path);
      return !config || has_settled(*config, **environment);
    });
    if (waiting.empty() || std::chrono::steady_clock::now() >= deadline) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
  for (const std::string& path : waiting) {
    complain(fmt::format("{}: devices are still missing after {}", path, arguments.timeout));
  }
  Exit exit = waiting.empty() ? Exit::ok : Exit::attention;
  for (const std::string& path : configs) {
    const Result<> opens = config::load(path).and_then([&](const config::Config& config) {
      return arguments.wait_only ? Result<>() : check_opens(config, **environment);
    });
    if (opens) continue;
    complain(opens.error().message);
    // With devices missing, that none was found is no fault of the file's.
    if (opens.error().code == ErrorCode::invalid || std::ranges::count(waiting, path) == 0) {
      exit = Exit::error;
    }
  }
  return exit;
}

}  // namespace eplog::cli
