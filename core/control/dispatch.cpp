#include "control/dispatch.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <nlohmann/json.hpp>

#include "control/status_json.h"

namespace eplog::control {
namespace {

// The number in `word`, or `present` if it is empty.
Result<std::uint64_t> number_or(const std::string& word, std::uint64_t present) {
  if (word.empty()) return present;
  std::uint64_t number = 0;
  const char* end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, number);
  if (error == std::errc() && stop == end) return number;
  return failure(ErrorCode::invalid, fmt::format("'{}' is not a number", word));
}

Result<> set_commit_options(Array& array, const Words& words) {
  constexpr std::chrono::milliseconds kMaxIdle = std::chrono::hours(8760);
  const CommitOptions present = array.status().commit_options;
  const auto write_count = number_or(words[1], present.write_count);
  if (!write_count) return failure(write_count.error());
  const auto idle_ms = number_or(words[2], present.idle.count());
  if (!idle_ms) return failure(idle_ms.error());
  if (std::cmp_greater(*idle_ms, kMaxIdle.count())) {
    return failure(ErrorCode::invalid, "the idle time is longer than a year");
  }
  array.set_commit_options({*write_count, std::chrono::milliseconds(*idle_ms)});
  return {};
}

Result<> set_repair_options(Array& array, const Words& words) {
  const RepairOptions present = array.status().repair_options;
  const auto min_rate = number_or(words[1], present.min_rate);
  if (!min_rate) return failure(min_rate.error());
  const auto max_rate = number_or(words[2], present.max_rate);
  if (!max_rate) return failure(max_rate.error());
  if (!words[1].empty() && *max_rate != 0 && *min_rate > *max_rate) {
    return failure(ErrorCode::invalid, "min_rate is above max_rate; lower it");
  }
  array.set_repair_options({*min_rate, *max_rate});
  return {};
}

struct Action {
  std::string_view name;
  std::size_t arguments;
  Result<> (*run)(Array& array, const Words& words);
};

constexpr auto kActions = std::to_array<Action>({
    {"commit", 0, [](Array& array, const Words&) { return array.commit(); }},
    {"checkpoint", 0, [](Array& array, const Words&) { return array.checkpoint(); }},
    {"clear", 0, [](Array& array, const Words&) { return array.clear(); }},
    {"scrub", 0, [](Array& array, const Words&) { return array.start_scrub(); }},
    {"stop-scrub", 0, [](Array& array, const Words&) { return array.stop_scrub(); }},
    {"wait", 0, [](Array& array, const Words&) { return array.wait_for_repairs(); }},
    {"offline", 1, [](Array& array, const Words& words) { return array.offline(words[1]); }},
    {"replace", 3,
     [](Array& array, const Words& words) {
       return array.start_replace(words[1], words[2], words[3] == "force");
     }},
    {"add-spare", 3,
     [](Array& array, const Words& words) {
       return array.add_spare(words[1] == "log" ? Role::log : Role::ssd, words[2],
                              words[3] == "force");
     }},
    {"remove-spare", 1,
     [](Array& array, const Words& words) { return array.remove_spare(words[1]); }},
    {"set", 2, set_commit_options},
    {"set-rates", 2, set_repair_options},
});

}  // namespace

Result<std::string> dispatch(Array& array, const std::string& config_path, const Words& request) {
  if (request == Words{"status"}) return dump(status_json(array.status(), config_path));
  for (const Action& action : kActions) {
    if (request.size() == action.arguments + 1 && request[0] == action.name) {
      return action.run(array, request).map([] { return std::string(); });
    }
  }
  return failure(
      ErrorCode::unsupported,
      "the array's server does not know this request; if eplog was upgraded, restart tgt");
}

}  // namespace eplog::control
