#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/diagnosis.h"
#include "cli/discovery.h"
#include "cli/latency.h"
#include "cli/members.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/session.h"
#include "cli/setup_check.h"
#include "control/names.h"
#include "control/run_directory.h"

namespace eplog::cli {
namespace {

constexpr std::size_t kLostRangesShown = 10;

void print_health(const Json& status, const std::vector<Finding>& findings) {
  const std::string server =
      status.at("served") == true
          ? fmt::format("served by {} (pid {})", text_at(status, "/server/program"),
                        number_at(status, "/server/pid"))
          : "not served";
  print_field("array", text_at(status, "/name"));
  print_field("state", fmt::format("{}, {}", text_at(status, "/state"), server));
  for (const Finding& finding : findings) {
    print_field("status", finding.problem);
    print_field("action", finding.action);
    if (!finding.command.empty()) print_field("", "  " + finding.command);
  }
}

void print_last_scrub(const Json& status) {
  if (status.value("scrub_stopped", false))
    print_field("scrub", "the latest was stopped on request");
  const Json& report = status.at("last_scrub");
  if (report.is_null()) return;
  const Json finished = report.value("finished_at", Json());
  print_field(
      "scrub",
      fmt::format("the last one{} {}",
                  finished.is_null() ? "" : " ended at " + control::utc_text(finished) + ", and",
                  scrub_report_text(report)));
}

void print_repairs(const Json& status) {
  for (const char* repair : {"rebuild", "scrub"}) {
    if (!status.at(repair).is_null()) print_field(repair, progress_text(status.at(repair)));
  }
  if (status.at("scrub").is_null()) print_last_scrub(status);
  const Json& lost = status.at("lost");
  for (std::size_t i = 0; i < std::min(lost.size(), kLostRangesShown); ++i) {
    print_field(i == 0 ? "lost" : "", extent_text(lost[i]));
  }
  if (lost.size() > kLostRangesShown) print_field("", "and more, which --json lists");
}

void print_saving(const Json& status) {
  const std::uint64_t mapped = number_at(status, "/mapped_bytes");
  const std::uint64_t saved = number_at(status, "/dedup/saved_bytes");
  print_field("dedup", fmt::format("{} saved ({}); {} of {} in use", size_text(saved),
                                   percent_text(saved, std::max<std::uint64_t>(mapped, 1)),
                                   size_text(number_at(status, "/dedup/stored_bytes")),
                                   size_text(number_at(status, "/dedup/capacity_bytes"))));
}

void print_usage(const Json& status) {
  print_field("tolerates", counted(number_at(status, "/failures_tolerated"), "more failure"));
  print_field("size",
              fmt::format("{}, of which {} stored", size_text(number_at(status, "/size_bytes")),
                          size_text(number_at(status, "/mapped_bytes"))));
  if (!status.at("dedup").is_null()) print_saving(status);
  const std::uint64_t log_bytes = number_at(status, "/log_capacity_bytes");
  print_field("parity",
              counted(number_at(status, "/uncommitted_chunks"), "uncommitted chunk") +
                  (log_bytes == 0 ? ""
                                  : fmt::format(", log {} full",
                                                percent_text(number_at(status, "/log_used_bytes"),
                                                             log_bytes))) +
                  (status.at("committing") == true ? ", committing" : ""));
}

std::string share_text(const Json& member) {
  return member.at("parity_share").is_null() ? "" : member.at("parity_share").dump() + "%";
}

void print_members(const Json& status) {
  const bool has_shares = std::ranges::any_of(
      status.at("members"), [](const Json& member) { return !share_text(member).empty(); });
  // Unless the array is faulted, each reason stands above, with its remedy.
  const bool explain = text_at(status, "/state") == "faulted";
  const bool served = status.at("served") == true;
  const auto latency = [&](const Json& member, const char* kind) {
    return served ? latency_text(mean_latency(Json(), member, kind)) : "";
  };
  std::vector<Row> rows{{"MEMBER", "ROLE", "STATE", "READ", "WRITE", "CKSUM", "LIFETIME",
                         has_shares ? "PARITY" : "", served ? "READS TAKE" : "",
                         served ? "WRITES TAKE" : ""}};
  for (const Json& member : status.at("members")) {
    rows.push_back({member_name(member), text_at(member, "/role"), text_at(member, "/state"),
                    member.at("read_errors").dump(), member.at("write_errors").dump(),
                    member.at("checksum_errors").dump(),
                    size_text(number_at(member, "/lifetime_written_bytes")), share_text(member),
                    latency(member, "read"), latency(member, "write"),
                    explain ? text_at(member, "/reason") : ""});
  }
  for (const Json& spare : status.at("spares")) {
    rows.push_back({text_at(spare, "/path"), text_at(spare, "/role"),
                    text_at(spare, "/problem").empty() ? "spare" : "unusable"});
  }
  print_line("");
  print_table(rows, "lllrrrrrrrl", "    ");
}

void print_status(const Json& status, const std::vector<Finding>& findings) {
  print_health(status, findings);
  print_repairs(status);
  const std::string state = text_at(status, "/state");
  if (state == "online" || state == "degraded") print_usage(status);
  const bool is_fast = status.value("/flush/mode"_json_pointer, "") == "fast";
  print_field("layout", geometry_text(status) + ", " + text_at(status, "/cache_mode") +
                            (is_fast ? ", fast flush" : ""));
  print_members(status);
}

Error with_open_failure(Error error, const std::string& config_path) {
  const auto recorded = control::last_open_failure(config_path);
  if (!recorded) return error;
  error.message += fmt::format(" (its LUN failed to open at {}{})", recorded->time,
                               recorded->cause == error.message ? "" : ": " + recorded->cause);
  return error;
}

// Adds the status to `reports`, and prints it unless JSON is wanted.
Result<Exit> report_status(const std::string& config_path, bool json, Json& reports) {
  auto status = observe(config_path);
  if (!status) return failure(with_open_failure(status.error(), config_path));
  check_setup(*status);
  if (text_at(*status, "/state") == "faulted" && status->at("served") == false) {
    (*status)["can_be_rescued"] = starts_with_loss(config_path);
  }
  const std::vector<Finding> findings = diagnose(*status);
  Json& advice = (*status)["advice"] = Json::array();
  for (const Finding& finding : findings) {
    advice.push_back(
        {{"problem", finding.problem}, {"action", finding.action}, {"command", finding.command}});
  }
  if (!json && !reports.empty()) print_line("");
  if (!json) print_status(*status, findings);
  reports.push_back(*status);
  const Exit by_state = text_at(*status, "/state") == "online" ? Exit::ok : Exit::attention;
  return findings.empty() ? by_state : std::max(by_state, findings.front().severity);
}

Exit report_all(bool json) {
  Json reports = Json::array();
  Exit worst = Exit::ok;
  for (const Json& array : survey({})) {
    const Result<Exit> result = report_status(text_at(array, "/config"), json, reports);
    worst = std::max(worst, result.value_or(Exit::error));
    if (result) continue;
    complain(text_at(array, "/config") + ": " + result.error().message);
    reports.push_back({{"config", array.at("config")}, {"error", result.error().message}});
  }
  if (json) print_json(reports);
  if (!json && reports.empty()) print_line("no arrays");
  return worst;
}

}  // namespace

Result<Exit> run_status(const Arguments& arguments) {
  if (arguments.config.empty()) return report_all(arguments.json);
  Json reports = Json::array();
  Result<Exit> result = report_status(arguments.config, arguments.json, reports);
  if (result && arguments.json) print_json(reports.front());
  return result;
}

}  // namespace eplog::cli
