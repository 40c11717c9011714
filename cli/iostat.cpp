#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "cli/command.h"
#include "cli/interval.h"
#include "cli/latency.h"
#include "cli/members.h"
#include "cli/output.h"
#include "cli/session.h"

namespace eplog::cli {
namespace {

constexpr std::uint64_t kLinesPerHeading = 20;

// The traffic between two statuses. A null `before` is the array's start.
Json traffic_between(const Json& before, const Json& after) {
  const auto rise = [&](const std::string& pointer) {
    const std::uint64_t now = number_at(after, pointer);
    const std::uint64_t then = before.is_null() ? 0 : number_at(before, pointer);
    return now >= then ? now - then : now;  // A restart zeroes the counters.
  };
  Json members = Json::array();
  std::uint64_t ssd_bytes = 0;
  std::uint64_t log_bytes = 0;
  for (const Json& member : after.at("members")) {
    const std::string pointer = fmt::format("/members/{}/", members.size());
    const std::uint64_t written = rise(pointer + "written_bytes");
    (text_at(member, "/role") == "ssd" ? ssd_bytes : log_bytes) += written;
    members.push_back({{"path", member.at("path")},
                       {"role", member.at("role")},
                       {"read_bytes", rise(pointer + "read_bytes")},
                       {"written_bytes", written}});
    for (const char* kind : kOperationKinds) {
      members.back()["latency_seconds"][kind] = mean_latency(
          before.is_null() ? Json() : before.at("members").at(members.size() - 1), member, kind);
    }
  }
  Json traffic{{"seconds", nullptr}};
  for (const auto& counter : after.at("host").items()) {
    traffic["host_" + counter.key()] = rise("/host/" + counter.key());
  }
  const auto host_bytes = static_cast<double>(number_at(traffic, "/host_written_bytes"));
  traffic["ssd_written_bytes"] = ssd_bytes;
  traffic["log_written_bytes"] = log_bytes;
  traffic["ssd_bytes_per_host_byte"] =
      host_bytes > 0 ? Json(static_cast<double>(ssd_bytes) / host_bytes) : Json();
  for (const char* gauge : {"log_used_bytes", "log_capacity_bytes", "uncommitted_chunks"}) {
    traffic[gauge] = after.at(gauge);
  }
  traffic["members"] = members;
  return traffic;
}

// Lines are printed as they come, so the columns have fixed widths.
void print_columns(const Row& cells, const std::string& note = "") {
  std::string line;
  for (const std::string& cell : cells) line += fmt::format("{:>9} ", cell);
  line += note;
  print_line(line.substr(0, line.find_last_not_of(' ') + 1));
}

void print_traffic(const Json& traffic, const Arguments& arguments, std::uint64_t line_number) {
  if (arguments.json) {
    print_json_line(traffic);
    return;
  }
  const bool rates = !traffic.at("seconds").is_null();
  const double seconds = rates ? traffic.at("seconds").get<double>() : 1;
  const auto amount = [&](const Json& json, const char* pointer) {
    return static_cast<std::uint64_t>(static_cast<double>(number_at(json, pointer)) / seconds);
  };
  if (line_number % kLinesPerHeading == 0) {
    const std::string per = rates ? "/s" : "";
    print_columns({"READS" + per, "WRITES" + per, "READ" + per, "WRITTEN" + per, "TO SSDS" + per,
                   "TO LOGS" + per, "SSD/HOST", "LOG FULL"});
  }
  const Json& ratio = traffic.at("ssd_bytes_per_host_byte");
  print_columns({std::to_string(amount(traffic, "/host_reads")),
                 std::to_string(amount(traffic, "/host_writes")),
                 size_text(amount(traffic, "/host_read_bytes")),
                 size_text(amount(traffic, "/host_written_bytes")),
                 size_text(amount(traffic, "/ssd_written_bytes")),
                 size_text(amount(traffic, "/log_written_bytes")),
                 ratio.is_null() ? "-" : fmt::format("{:.2f}", ratio.get<double>()),
                 percent_text(number_at(traffic, "/log_used_bytes"),
                              number_at(traffic, "/log_capacity_bytes"))});
  if (!arguments.members) return;
  for (const Json& member : traffic.at("members")) {
    const Json& latency = member.at("latency_seconds");
    print_columns({"", "", size_text(amount(member, "/read_bytes")),
                   size_text(amount(member, "/written_bytes"))},
                  fmt::format(" {}  read {}, write {}, flush {}", member_name(member),
                              latency_text(latency.at("read")), latency_text(latency.at("write")),
                              latency_text(latency.at("flush"))));
  }
}

Result<Exit> print_intervals(Json before, std::chrono::milliseconds interval, std::uint64_t count,
                             const Arguments& arguments) {
  auto then = std::chrono::steady_clock::now();
  for (std::uint64_t line = 0; line < count && std::fflush(stdout) == 0; ++line) {
    std::this_thread::sleep_until(then + interval);
    auto after = observe(arguments.config);
    if (!after || after->at("served") == false || after->at("uuid") != before.at("uuid")) {
      return failure(ErrorCode::stopped, "the array is no longer served");
    }
    const auto now = std::chrono::steady_clock::now();
    Json traffic = traffic_between(before, *after);
    traffic["seconds"] = std::chrono::duration<double>(now - then).count();
    print_traffic(traffic, arguments, line);
    before = std::move(*after);
    then = now;
  }
  return Exit::ok;
}

}  // namespace

Result<Exit> run_iostat(const Arguments& arguments) {
  const bool totals = arguments.interval.empty();
  const auto interval = parse_seconds("INTERVAL", totals ? "1" : arguments.interval);
  if (!interval) return failure(interval.error());
  const auto count = arguments.count.empty() ? Result<std::uint64_t>(UINT64_MAX)
                                             : config::parse_count(arguments.count);
  if (interval->count() == 0 || count.value_or(0) == 0) {
    return failure(ErrorCode::invalid, "INTERVAL and COUNT must be numbers above 0");
  }
  const auto status = observe(arguments.config);
  if (!status) return failure(status.error());
  const bool served = status->at("served");
  if (served && !totals) return print_intervals(*status, *interval, *count, arguments);
  if (!served) complain("the array is not served, so it has no traffic");
  print_traffic(traffic_between(served ? Json() : *status, *status), arguments, 0);
  return Exit::ok;
}

}  // namespace eplog::cli
