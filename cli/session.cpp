#include "cli/session.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/bystander.h"
#include "cli/discovery.h"
#include "config/config.h"
#include "control/dispatch.h"

namespace eplog::cli {
namespace {

Json status_of_stopped(Array& array, const std::string& config_path) {
  Json status = control::status_json(array.status(), config_path);
  status["server"] = nullptr;
  status["served"] = false;
  status["open_failure"] = open_failure_json(config_path);
  return status;
}

Result<std::unique_ptr<Array>> open_as_bystander(const config::Config& config, bool accept_loss) {
  return linux_environment().and_then([&](std::unique_ptr<Environment> environment) {
    const control::OpeningLock lock(config.path);
    return Array::open(
        config.array,
        {.read_only = true, .accept_loss = accept_loss, .any_contents = true, .status_only = true},
        std::make_unique<Bystander>(std::move(environment)));
  });
}

Result<Json> observe_stopped(const std::string& config_path) {
  const auto config = config::load(config_path);
  if (!config) return failure(config.error());
  auto array = open_as_bystander(*config, false);
  if (!array) return failure(array.error());
  (void)(*array)->wait_until_started();  // A faulted array has a status too.
  return status_of_stopped(**array, config->path);
}

}  // namespace

Result<Exit> Session::run(const std::string& config_path, const Work& work, bool accept_loss) {
  const auto socket = find_server(config_path);
  if (!socket) return failure(socket.error());
  Session session;
  session.config_path_ = control::real_path(config_path);
  const Result<> ready = *socket ? session.attach(**socket) : session.start(accept_loss);
  auto result = ready.and_then([&] { return work(session); });
  if (!session.array_) return result;
  const Result<> closed = session.array_->close();
  if (result && !closed) return failure(closed.error());
  return result;
}

Result<> Session::attach(const std::string& socket) {
  socket_ = socket;
  if (socket == control::socket_path(config_path_)) return {};
  return status().map([&](const Json& status) { config_path_ = text_at(status, "/config"); });
}

Result<> Session::start(bool accept_loss) {
  const auto config = config::load(config_path_);
  if (!config) return failure(config.error());
  const auto on_event = events_.emplace(*config).handler();
  {
    const control::OpeningLock lock(config->path);
    auto array = Array::open(
        config->array, {.accept_loss = accept_loss, .on_event = on_event, .any_contents = true});
    if (!array) return failure(array.error());
    array_ = std::move(*array);
    // A user who may not write to the run directory does without the socket.
    if (auto server = control::Server::start(*array_, config->path)) server_ = std::move(*server);
  }
  return array_->wait_until_started();
}

Result<> Session::request(const control::Words& words) {
  const auto reply = served() ? control::call(socket_, words, std::nullopt)
                              : control::dispatch(*array_, config_path_, words);
  return reply.map([](const std::string& /*empty*/) {});
}

Result<Json> Session::status() {
  if (!served()) return status_of_stopped(*array_, config_path_);
  return ask_for_status(socket_).map_error([](const Error& error) {
    if (error.code != ErrorCode::not_found) return error;
    return Error{ErrorCode::stopped, "the array is no longer served"};
  });
}

Result<Json> observe(const std::string& config_path) {
  const auto socket = find_server(config_path);
  if (!socket) return failure(socket.error());
  if (*socket) {
    auto status = ask_for_status(**socket);
    const bool just_stopped = !status && (status.error().code == ErrorCode::not_found ||
                                          status.error().code == ErrorCode::stopped);
    if (!just_stopped) return status;
  }
  auto status = observe_stopped(config_path);
  // If a server has started meanwhile, the devices were changing under us.
  if (auto fresh = ask_for_status(control::socket_path(config_path))) return fresh;
  return status;
}

bool starts_with_loss(const std::string& config_path) {
  const auto array = config::load(config_path).and_then([](const config::Config& config) {
    return open_as_bystander(config, true);
  });
  return array && (*array)->wait_until_started();
}

Result<> try_opening(const config::Config& config) {
  return open_as_bystander(config, false).map([](const std::unique_ptr<Array>& /*closed*/) {});
}

}  // namespace eplog::cli
