// Prometheus's text format. A stopped array is not opened, so it has only the first two metrics.
#include <fmt/core.h>

#include <array>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/diagnosis.h"
#include "cli/discovery.h"
#include "cli/output.h"
#include "cli/setup_check.h"
#include "io/draft_file.h"

namespace eplog::cli {
namespace {

struct Metric {
  std::string_view name;  // Those that end in _total are counters.
  const char* pointer;    // Into the status, or into a member's part of it.
  std::string_view help;
  // If the field is an object, each of its fields is a sample, with its name under this label.
  std::string_view label = {};
};

// clang-format off
constexpr auto kArrayMetrics = std::to_array<Metric>({
  {"up", "/served", "Whether the array's server answers."},
  {"open_failed", "/open_failed", "Whether the last attempt to serve the array failed."},
  {"config_broken", "/config_broken", "Whether the config file would fail to open the array again."},
  {"scheme", "/schemes", "1 for the array's scheme.", "scheme"},
  {"state", "/states", "1 for the array's present state.", "state"},
  {"failures_tolerated", "/failures_tolerated", "How many more members may be lost."},
  {"size_bytes", "/size_bytes", "Size of the LUN."},
  {"mapped_bytes", "/mapped_bytes", "Host data stored."},
  {"dedup_stored_bytes", "/dedup/stored_bytes", "Host data stored, with equal chunks counted once."},
  {"dedup_saved_bytes", "/dedup/saved_bytes", "Space that deduplication saves."},
  {"dedup_capacity_bytes", "/dedup/capacity_bytes", "The most distinct data that fits."},
  {"dedup_duplicate_bytes_total", "/dedup/duplicate_bytes", "Bytes written or copied that were stored already."},
  {"dedup_refused_writes_total", "/dedup/refused_writes", "Writes that failed for lack of space."},
  {"lost_bytes", "/lost_bytes", "Data known to be damaged beyond repair."},
  {"uncommitted_chunks", "/uncommitted_chunks", "Chunks whose parity is not yet committed."},
  {"log_used_bytes", "/log_used_bytes", "Space in use on each log device."},
  {"log_capacity_bytes", "/log_capacity_bytes", "Space on each log device."},
  {"flush_lag_seconds", "/flush/lag_seconds", "Age of the oldest fast flush that the log devices do not cover yet."},
  {"flush_longest_lag_seconds", "/flush/longest_lag_seconds", "The longest such lag since the array was opened."},
  {"flushes_may_be_taken_back", "/flush/may_be_taken_back", "Whether a crash and a lost SSD together may have undone fast flushes."},
  {"memory_bytes", "/memory_bytes", "Memory taken by the map and uncommitted state."},
  {"spares", "/usable_spares", "Hot spares that are ready to take over."},
  {"commits_total", "/commits", "Parity commits, by trigger.", "trigger"},
  {"full_checkpoints_total", "/full_checkpoints", "Full checkpoints written."},
  {"host_reads_total", "/host/reads", "Read commands."},
  {"host_writes_total", "/host/writes", "Write commands."},
  {"host_flushes_total", "/host/flushes", "Flush commands."},
  {"host_read_bytes_total", "/host/read_bytes", "Bytes read by hosts."},
  {"host_written_bytes_total", "/host/written_bytes", "Bytes written by hosts."},
  {"host_unchanged_bytes_total", "/host/unchanged_bytes", "Chunks written as they were stored."},
  {"rebuild_done_bytes", "/rebuild/done_bytes", "Progress of the rebuild under way."},
  {"rebuild_size_bytes", "/rebuild/total_bytes", "Size of the rebuild under way."},
  {"scrub_done_bytes", "/scrub/done_bytes", "Progress of the scrub under way."},
  {"scrub_size_bytes", "/scrub/total_bytes", "Size of the scrub under way."},
  {"last_scrub_timestamp_seconds", "/last_scrub_time", "When the last scrub ended; 0 if none is known to have."},
  {"last_scrub_repaired_chunks", "/last_scrub/repaired_chunks", "Chunks that the last scrub repaired."},
  {"last_scrub_lost_chunks", "/last_scrub/lost_chunks", "Chunks that the last scrub could not repair."},
});

constexpr auto kMemberMetrics = std::to_array<Metric>({
  {"member_state", "/states", "1 for the member's present state.", "state"},
  {"member_read_bytes_total", "/read_bytes", "Bytes read from the member."},
  {"member_written_bytes_total", "/written_bytes", "Bytes written to the member."},
  {"member_lifetime_written_bytes_total", "/lifetime_written_bytes", "Bytes written since it joined."},
  {"member_operations_total", "/operations", "Operations that succeeded, by kind.", "kind"},
  {"member_operation_seconds_total", "/operation_seconds", "Time that those operations took.", "kind"},
  {"member_slow", "/slow", "Whether it reads far more slowly than the other SSDs."},
  {"member_parity_ratio", "/parity_ratio", "Its share of the parity, if the shares are uneven."},
  {"member_errors_total", "/errors", "Errors since the last clear, by kind.", "kind"},
});
// clang-format on

struct Subject {
  std::string labels;
  Json fields;
};

// survey() has only valid UTF-8 from servers, but a config file's name may be anything.
std::string label_text(std::string_view name, const Json& value) {
  std::string text = fmt::format("{}=\"", name);
  for (const char c : Json::parse(control::dump(value)).get<std::string>()) {
    if (c == '\\' || c == '"' || c == '\n') text += '\\';
    text += c == '\n' ? 'n' : c;
  }
  return text + '"';
}

Json one_of(const Json& present, std::initializer_list<const char*> states) {
  Json flags;
  for (const char* state : states) flags[state] = present == state;
  return flags;
}

void add_subjects(Json array, std::vector<Subject>& arrays, std::vector<Subject>& members) {
  const std::string labels =
      label_text("array", array.at("name")) + "," + label_text("config", array.at("config"));
  array["open_failed"] = !array.at("open_failure").is_null();
  if (array.at("served") == true) {
    array["states"] = one_of(array.at("state"), {"starting", "online", "degraded", "faulted"});
    array["schemes"] = one_of(array.at("scheme"), {"elastic", "mirror"});
    check_setup(array);
    array["config_broken"] = !text_at(array, "/config_problem").empty();
    const Json finished = array.at("last_scrub").is_null()
                              ? Json()
                              : array.at("last_scrub").value("finished_at", Json());
    array["last_scrub_time"] = finished.is_null() ? Json(0) : finished;
    array["lost_bytes"] = lost_bytes(array);
    array["usable_spares"] = std::ranges::count_if(
        array.at("spares"), [](const Json& spare) { return text_at(spare, "/problem").empty(); });
    unsigned index = 0;  // Tells apart missing members that have no path.
    for (Json member : array.at("members")) {
      member["states"] = one_of(member.at("state"),
                                {"online", "rebuilding", "missing", "stale", "failed", "offline"});
      member["errors"] = Json{{"read", member.at("read_errors")},
                              {"write", member.at("write_errors")},
                              {"checksum", member.at("checksum_errors")}};
      if (!member.at("parity_share").is_null())
        member["parity_ratio"] = member.at("parity_share").get<double>() / 100;
      members.push_back({fmt::format("{},member=\"{}\",{},{}", labels, index++,
                                     label_text("role", member.at("role")),
                                     label_text("path", member.at("path"))),
                         member});
    }
  }
  arrays.push_back({labels, std::move(array)});
}

std::string sample_text(const Metric& metric, const std::string& labels, const Json& value) {
  return fmt::format("eplog_{}{{{}}} {}\n", metric.name, labels,
                     value.is_boolean() ? std::to_string(value.get<bool>() ? 1 : 0) : value.dump());
}

std::string family_text(const Metric& metric, const std::vector<Subject>& subjects) {
  const Json::json_pointer pointer(metric.pointer);
  std::string samples;
  for (const auto& [labels, fields] : subjects) {
    if (!fields.contains(pointer)) continue;
    if (metric.label.empty()) {
      samples += sample_text(metric, labels, fields.at(pointer));
      continue;
    }
    for (const auto& item : fields.at(pointer).items()) {
      samples +=
          sample_text(metric, labels + "," + label_text(metric.label, item.key()), item.value());
    }
  }
  if (samples.empty()) return samples;
  return fmt::format("# HELP eplog_{0} {1}\n# TYPE eplog_{0} {2}\n{3}", metric.name, metric.help,
                     metric.name.ends_with("_total") ? "counter" : "gauge", samples);
}

}  // namespace

Result<Exit> run_metrics(const Arguments& arguments) {
  std::vector<Subject> arrays;
  std::vector<Subject> members;
  for (const Json& array : survey(arguments.configs)) add_subjects(array, arrays, members);
  std::string text;
  for (const Metric& metric : kArrayMetrics) text += family_text(metric, arrays);
  for (const Metric& metric : kMemberMetrics) text += family_text(metric, members);

  if (arguments.output.empty()) {
    std::fputs(text.c_str(), stdout);
    return Exit::ok;
  }
  DraftFile file(arguments.output);
  return file.create(0644)
      .and_then([&] { return file.write_at(0, text); })
      .and_then([&] { return file.publish(); })
      .map([] { return Exit::ok; });
}

}  // namespace eplog::cli
