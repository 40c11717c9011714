#include "cli/latency.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace eplog::cli {

Json mean_latency(const Json& before, const Json& after, const std::string& kind) {
  const auto rise = [&](const std::string& counter) {
    const Json::json_pointer pointer("/" + counter + "/" + kind);
    const double now = after.value(pointer, 0.0);
    const double then = before.is_null() ? 0 : before.value(pointer, 0.0);
    return now >= then ? now - then : now;  // A restart zeroes the counters.
  };
  const double operations = rise("operations");
  return operations > 0 ? Json(rise("operation_seconds") / operations) : Json();
}

std::string latency_text(const Json& seconds) {
  if (seconds.is_null()) return "-";
  const double milliseconds = 1000 * seconds.get<double>();
  return fmt::format("{:.{}f} ms", milliseconds, milliseconds < 10 ? 2 : 0);
}

}  // namespace eplog::cli
