// eplogctl plan: what an array holds, what it needs, and how long it keeps its data.
#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/output.h"
#include "cli/plan/option_reader.h"
#include "cli/plan/planned_array.h"
#include "cli/plan/reliability.h"
#include "config/values.h"
#include "control/names.h"

namespace eplog::cli {
namespace {

constexpr double kSecondsInYear = 365 * 24 * 3600;
constexpr double kAssumedFailureRate = 0.01;
constexpr double kAssumedRebuildBytesPerSecond = 100e6;
constexpr double kAssumedWriteRatio = 0.5;

// The limits keep every result well within the range of a double.
Result<double> decimal_within(std::string_view text, double least, double most,
                              const char* advice) {
  double number = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc() && stop == text.end() && number >= least && number <= most)
    return number;
  return failure(ErrorCode::invalid, advice);
}

Result<double> parse_failure_rate(std::string_view text) {
  const std::string_view number = text.ends_with('%') ? text.substr(0, text.size() - 1) : "";
  return decimal_within(number, 1e-4, 1e4,
                        "write a percentage from 0.0001% to 10000%, such as 1.5%")
      .map([](double percent) { return percent / 100; });
}

Result<double> parse_write_ratio(std::string_view text) {
  return decimal_within(text, 1e-3, 1e3, "write a number from 0.001 to 1000, such as 0.5");
}

Result<double> parse_rebuild_seconds(std::string_view text) {
  const auto time = config::parse_duration(text);
  if (!time) return failure(time.error());
  const double seconds = std::chrono::duration<double>(*time).count();
  if (seconds >= 1 && seconds <= kSecondsInYear) return seconds;
  return failure(ErrorCode::invalid, "it must be from a second to a year");
}

Result<ReliabilityModel> model_of(const PlannedArray& planned, const Arguments& given) {
  const Identity& array = planned.layout.identity;
  const double full_ssd_bytes =
      static_cast<double>(std::min(array.size_bytes, planned.layout.capacity_bytes)) /
      (array.ssds - array.parity);
  OptionReader in;
  const double ssd_rate = in.read("--ssd-failure-rate", given.ssd_failure_rate, parse_failure_rate,
                                  kAssumedFailureRate);
  const double log_rate =
      in.read("--log-failure-rate", given.log_failure_rate, parse_failure_rate, ssd_rate);
  const double ssd_seconds =
      in.read("--ssd-rebuild-time", given.ssd_rebuild_time, parse_rebuild_seconds,
              std::ceil(full_ssd_bytes / kAssumedRebuildBytesPerSecond));
  const double log_seconds =
      in.read("--log-rebuild-time", given.log_rebuild_time, parse_rebuild_seconds, ssd_seconds);
  const double ratio =
      in.read("--write-ratio", given.write_ratio, parse_write_ratio,
              planned.measured_write_ratio.value_or(array.logs > 0 ? kAssumedWriteRatio : 1));
  return in.result().map([&] {
    return ReliabilityModel{.scheme = array.scheme,
                            .parity = array.parity,
                            .ssds = {array.ssds, ssd_rate, kSecondsInYear / ssd_seconds},
                            .logs = {array.logs, log_rate, kSecondsInYear / log_seconds},
                            .write_ratio = ratio};
  });
}

Json plan_json(const CreateReport& layout, const ReliabilityModel& model, const char* source) {
  const Identity& array = layout.identity;
  const double years = mean_time_to_data_loss(model);
  const double conventional_years = mean_time_to_data_loss(conventional_raid(model));
  const std::optional<double> break_even = break_even_log_failure_rate(model);
  return {{"ssds", array.ssds},
          {"parity", array.parity},
          {"logs", array.logs},
          {"recommended_logs", array.parity + 1},
          {"scheme", control::name_of(array.scheme)},
          {"contents", control::name_of(array.contents)},
          {"chunk_bytes", array.chunk_bytes},
          {"size_bytes", array.size_bytes},
          {"capacity_bytes", layout.capacity_bytes},
          {"spare_bytes_per_ssd", layout.spare_bytes},
          {"log_capacity_bytes", layout.log_capacity_bytes},
          {"memory_when_full_bytes", layout.memory_when_full_bytes},
          {"ssd_failures_per_year", model.ssds.failure_rate},
          {"log_failures_per_year", model.logs.failure_rate},
          {"ssd_rebuild_seconds", std::llround(kSecondsInYear / model.ssds.repair_rate)},
          {"log_rebuild_seconds", std::llround(kSecondsInYear / model.logs.repair_rate)},
          {"write_ratio", model.write_ratio},
          {"write_ratio_source", source},
          {"mttdl_years", years},
          {"conventional_mttdl_years", conventional_years},
          {"gain", years / conventional_years},
          {"log_devices_make_it_worse", array.logs > 0 && years < conventional_years},
          {"break_even_log_failures_per_year", break_even ? Json(*break_even) : Json()}};
}

std::string yearly_text(const Json& rate) {
  return fmt::format("{:.4g}% a year", 100 * rate.get<double>());
}

std::string verdict_text(const Json& plan) {
  const bool worse = plan.at("log_devices_make_it_worse");
  const Json& break_even = plan.at("break_even_log_failures_per_year");
  if (number_at(plan, "/logs") == 0) return "There are no log devices to spare the SSDs.";
  if (break_even.is_null()) {
    return "The log devices make things worse than conventional RAID: they save no SSD writes.";
  }
  return worse ? "The log devices make things worse than conventional RAID. They would have to "
                 "fail at less than " +
                     yearly_text(break_even) + "."
               : "The log devices help, as long as they fail at less than " +
                     yearly_text(break_even) + ".";
}

void print_plan(const Json& plan) {
  const auto size = [&](const char* pointer) { return size_text(number_at(plan, pointer)); };
  const auto real = [&](const char* name) { return plan.at(name).get<double>(); };
  print_field("layout", geometry_text(plan));
  print_field("capacity", size("/capacity_bytes"));
  print_field("memory", fmt::format("{} at least, for {}", size("/memory_when_full_bytes"),
                                    size("/size_bytes")));
  print_field("SSDs", fmt::format("fail at {} under conventional RAID; rebuilt in {}",
                                  yearly_text(plan.at("ssd_failures_per_year")),
                                  time_text(number_at(plan, "/ssd_rebuild_seconds"))));
  if (number_at(plan, "/logs") > 0) {
    print_field("logs", fmt::format("fail at {}; replaced in {}",
                                    yearly_text(plan.at("log_failures_per_year")),
                                    time_text(number_at(plan, "/log_rebuild_seconds"))));
  }
  print_field("writes", fmt::format("{:.3g} of conventional RAID's ({})", real("write_ratio"),
                                    text_at(plan, "/write_ratio_source")));
  print_line("");
  print_table({{"Mean time to data loss", "years", ""},
               {"conventional RAID", fmt::format("{:.2e}", real("conventional_mttdl_years")), ""},
               {"eplog, " + text_at(plan, "/scheme"), fmt::format("{:.2e}", real("mttdl_years")),
                fmt::format("{:.3g}x", real("gain"))}},
              "lrr");
  print_line("");
  print_line(verdict_text(plan));
  print_line("Go by the ratio, not the years: the model knows only independent device failures.");
  if (const auto advised = number_at(plan, "/recommended_logs");
      number_at(plan, "/logs") < advised) {
    print_line("");
    print_line(fmt::format(
        "For databases and virtual machines, take {} log devices. Flushes then cost the", advised));
    print_line("SSDs nothing, and a chunk that is rewritten soon reaches them only once.");
  }
}

}  // namespace

Result<Exit> run_plan(const Arguments& arguments) {
  if (const std::string_view misuse = misuse_of_plan(arguments); !misuse.empty()) {
    return wrong_usage(misuse);
  }
  const Result<PlannedArray> planned = find_planned_array(arguments);
  if (!planned) return failure(planned.error());
  const Result<ReliabilityModel> model = model_of(*planned, arguments);
  if (!model) return failure(model.error());
  const char* source = planned->measured_write_ratio ? "measured" : "assumed";
  const Json plan = plan_json(planned->layout, *model, arguments.write_ratio ? "given" : source);
  if (arguments.json) {
    print_json(plan);
  } else {
    print_plan(plan);
  }
  return Exit::ok;
}

}  // namespace eplog::cli
