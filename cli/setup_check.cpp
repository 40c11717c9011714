#include "cli/setup_check.h"

#include <eplog/provision.h>
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/device_size.h"
#include "cli/members.h"

namespace eplog::cli {
namespace {

// A server that has not been restarted since an upgrade leaves out the last two.
Identity identity_in(const Json& status, const ArrayOptions& given) {
  return {
      .name = text_at(status, "/name"),
      .size_bytes = status.at("size_bytes"),
      .chunk_bytes = status.at("chunk_bytes"),
      .parity = status.at("parity"),
      .scheme = status.at("scheme") == "mirror" ? Scheme::mirror : Scheme::elastic,
      .contents = status.at("contents") == "dedup-lun" ? Contents::deduplicated_lun : Contents::lun,
      .spare_percent = status.value("spare_percent", given.spare_percent.value_or(0)),
      .parity_shares = status.value("parity_shares", given.parity_shares)};
}

// JSON has replaced any bytes that are not UTF-8, and such a path leads nowhere.
bool is_exact(const std::string& path) { return path.find("\uFFFD") == std::string::npos; }

Result<> check_listed_once(const std::vector<std::string>& paths) {
  for (auto path = paths.begin(); path != paths.end(); ++path) {
    for (auto earlier = paths.begin(); earlier != path; ++earlier) {
      if (!config::same_device(*earlier, *path)) continue;
      return failure(
          ErrorCode::invalid,
          fmt::format("{} and {} are the same device; list each device once", *earlier, *path));
    }
  }
  return {};
}

Result<> check_config(const Json& status) {
  return config::load(text_at(status, "/config")).and_then([&](const config::Config& config) {
    return validate(config.array, identity_in(status, config.array)).and_then([&] {
      return check_listed_once(listed_devices(config));
    });
  });
}

std::string problem_of_spare(const Json& spare) {
  const Result<std::uint64_t> bytes = device_size(text_at(spare, "/path"));
  if (!bytes) return bytes.error().message;
  const std::uint64_t needed = spare.value("needed_bytes", std::uint64_t{0});
  if (*bytes < needed) return fmt::format("it has {} bytes, and needs {}", *bytes, needed);
  return text_at(spare, "/problem");
}

}  // namespace

void check_setup(Json& status) {
  const Result<> config = is_exact(text_at(status, "/config")) ? check_config(status) : Result<>();
  status["config_problem"] = config ? "" : config.error().message;
  for (Json& spare : status.at("spares")) {
    if (is_exact(text_at(spare, "/path"))) spare["problem"] = problem_of_spare(spare);
  }
}

}  // namespace eplog::cli
