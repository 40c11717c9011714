#include "cli/discovery.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <set>

#include "config/config.h"
#include "control/protocol.h"
#include "control/run_directory.h"

namespace eplog::cli {
namespace {

constexpr std::chrono::seconds kStatusTimeout{20};

// Most SSDs must agree, since another array's disk may sit at one member's path.
bool describes(const config::Config& config, const Json& status) {
  const auto is_member = [&](const std::string& device) {
    return std::ranges::any_of(status.at("members"), [&](const Json& member) {
      return config::same_device(device, text_at(member, "/path"));
    });
  };
  const auto& ssds = config.array.ssds;
  return text_at(status, "/name") == config.array.name &&
         std::cmp_greater(2 * std::ranges::count_if(ssds, is_member), ssds.size());
}

Json summary_of(const std::string& config_path, const std::string& state, std::string problem) {
  const auto config = config::load(config_path);
  if (!config && problem.empty()) problem = config.error().message;
  return {{"name", config ? config->array.name : ""},
          {"config", control::real_path(config_path)},
          {"served", false},
          {"state", state},
          {"problem", problem},
          {"open_failure", open_failure_json(config_path)}};
}

}  // namespace

Result<std::optional<std::string>> find_server(const std::string& config_path) {
  std::string own = control::socket_path(config_path);
  const auto connected = control::reach_server(own);
  if (connected) return own;
  if (connected.error().code != ErrorCode::not_found) return failure(connected.error());

  const auto config = config::load(config_path);
  if (!config) return std::nullopt;
  for (const std::string& socket : control::socket_paths()) {
    const auto status = ask_for_status(socket);
    if (status && describes(*config, *status)) return socket;
  }
  return std::nullopt;
}

Result<> require_stopped(const std::string& config_path) {
  const auto socket = find_server(config_path);
  if (!socket) return failure(socket.error());
  if (!socket->has_value()) return {};
  return failure(
      ErrorCode::busy,
      config_path +
          " is in use; stop serving it first, with `tgt-admin --delete TARGET`, and let it close");
}

Result<Json> ask_for_status(const std::string& socket_path) {
  return control::call(socket_path, {"status"}, kStatusTimeout).map([](const std::string& text) {
    Json status = Json::parse(text);
    status["served"] = true;
    status["open_failure"] = nullptr;
    return status;
  });
}

Json open_failure_json(const std::string& config_path) {
  const auto recorded = control::last_open_failure(config_path);
  if (!recorded) return nullptr;
  return {{"time", recorded->time}, {"cause", recorded->cause}};
}

std::vector<std::string> installed_configs() {
  const char* chosen = ::secure_getenv("EPLOG_CONFIG_DIR");
  return control::files_in(chosen != nullptr && *chosen != '\0' ? chosen : "/etc/eplog", ".conf");
}

Json survey(const std::vector<std::string>& configs) {
  std::vector<std::string> paths = configs;
  if (configs.empty()) {
    paths = installed_configs();
    for (const auto& recorded : control::open_failures()) paths.push_back(recorded.config_path);
  }
  Json arrays = Json::array();
  std::set<std::string> seen;  // Sockets.
  for (const std::string& path : paths) {
    const auto found = find_server(path);
    const std::optional<std::string> socket = found.value_or(std::nullopt);
    if (!seen.insert(socket.value_or(control::socket_path(path))).second) continue;
    if (!found) {
      arrays.push_back(summary_of(path, "unknown", found.error().message));
    } else if (!socket) {
      arrays.push_back(summary_of(path, "stopped", ""));
    } else {
      const auto status = ask_for_status(*socket);
      arrays.push_back(status ? *status : summary_of(path, "unknown", status.error().message));
    }
  }
  if (!configs.empty()) return arrays;
  for (const std::string& socket : control::socket_paths()) {
    if (seen.contains(socket)) continue;
    if (const auto status = ask_for_status(socket)) {
      arrays.push_back(*status);
    } else if (status.error().code != ErrorCode::not_found) {
      arrays.push_back(summary_of(socket, "unknown", status.error().message));
    }
  }
  return arrays;
}

}  // namespace eplog::cli
