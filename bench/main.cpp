// eplog-bench: runs one workload on one target and reports what it cost.

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <map>

#include "life/life.h"
#include "run/contenders.h"
#include "run/experiment.h"
#include "run/json_object.h"
#include "run/report.h"

namespace eplog::bench {
namespace {

constexpr std::int64_t kMaxCount = std::int64_t{1} << 53;

// The default help follows each option with all those that it excludes.
struct TerseHelp : CLI::Formatter {
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_expected_min() == 0 ? "" : " " + option->get_type_name();
  }
};

template <typename T>
void add_choice(CLI::App& group, const std::string& flag, T& value,
                const std::map<std::string, T>& choices, const std::string& help) {
  std::vector<std::string> names;
  names.reserve(choices.size());
  for (const auto& [name, choice] : choices) names.push_back(name);
  group
      .add_option_function<std::string>(
          flag, [&value, choices](const std::string& name) { value = choices.at(name); }, help)
      ->check(CLI::IsMember(names));
}

template <typename T>
CLI::Option* add_size(CLI::App& group, const std::string& flag, T& bytes, const std::string& help) {
  return group.add_option(flag, bytes, help)
      ->transform(CLI::AsSizeValue(false).description(""))
      ->check(CLI::Range(std::int64_t{1}, kMaxCount).description(""))
      ->type_name("SIZE");
}

template <typename T>
CLI::Option* add_count(CLI::App& group, const std::string& flag, T& count, std::int64_t least,
                       std::int64_t most, const std::string& help) {
  return group.add_option(flag, count, help)
      ->check(CLI::Range(least, most).description(""))
      ->type_name("N");
}

// Unlike CLI::Range, it refuses "nan".
CLI::Validator between(double least, double most) {
  const auto check = [=](const std::string& text) {
    const double value = std::strtod(text.c_str(), nullptr);
    return value >= least && value <= most ? "" : fmt::format("must be from {} to {}", least, most);
  };
  return {check, ""};
}

template <typename T>
void add_seconds(CLI::App& group, const std::string& flag, T& time, const std::string& help) {
  const auto store = [&time](double seconds) {
    time = std::chrono::duration_cast<Time>(std::chrono::duration<double>(seconds));
  };
  group.add_option_function<double>(flag, store, help)
      ->check(between(0, 1e6))
      ->type_name("SECONDS");
}

void add_ram_options(CLI::App& group, RamSetOptions& ram) {
  add_count(group, "--data", ram.data_ssds, 1, kMaxSsds, "k: data chunks in a stripe (6)");
  add_count(group, "--parity", ram.parity, 1, kMaxParity, "m: parity chunks in a stripe (2)");
  add_count(group, "--logs", ram.logs, 0, kMaxParity + 1, "Log devices (m; m + 1 for mirror)");
  group.add_option("--shares", ram.parity_shares, "Each SSD's percentage of the parity (even)");
  group.add_flag("--dedup", ram.dedup, "Have the engine store equal chunks once");
  add_size(group, "--chunk-size", ram.chunk_bytes, "Of a chunk (4KiB)");
  add_count(group, "--spare", ram.spare_percent, 1, kMaxSparePercent, "Spare SSD space, % (10)");
  add_size(group, "--log-size", ram.log_bytes, "Of each log device (2GiB)");
  add_choice(group, "--ssd-sector", ram.ssd_sector_bytes, {{"512", 512}, {"4096", 4096}},
             "Bytes in a sector of the SSDs (512)");
  group.add_flag("--timed", ram.timed, "Model the speed of SATA SSDs and of log hard disks");
  add_seconds(group, "--slow-ssd", ram.slow_ssd,
              "With --timed: one SSD takes this for each command");
  group.add_flag("--flash", ram.flash, "Model the SSDs' flash and count erases");
  group.add_flag("--preallocate", ram.preallocate, "Take all the devices' RAM before the run");
}

void add_target_options(CLI::App& app, TargetPlan& target) {
  CLI::App& group = *app.add_option_group("Target", "Default: the engine on devices in RAM");
  auto* url = group.add_option("--url", target.url, "A LUN: iscsi://HOST[:PORT]/TARGET/LUN");
  auto* device = group.add_option("--device", target.device, "One block device or file, as it is");
  auto* config = group.add_option("--config", target.config, "The devices of this config file");
  url->excludes(device, config);
  device->excludes(config);
  group.add_flag("--destroy-data", target.destroy_data, "Needed to write to any of these three");
  group.add_flag("--reuse", target.reuse, "Open the config's array, not a new one")->needs(config);

  std::vector<std::string> names;
  for (const Contender& contender : contenders()) names.emplace_back(contender.name);
  group.add_option("--scheme", target.scheme, "One of eplog's, or a baseline (elastic)")
      ->check(CLI::IsMember(names))
      ->excludes(url, device);
  add_choice(group, "--cache", target.cache_mode,
             {{"write-through", CacheMode::write_through},
              {"write-back", CacheMode::write_back},
              {"buffered", CacheMode::buffered}},
             "The cache mode (write-back)");
  add_count(group, "--commit-every", target.commit_every, 0, kMaxCount,
            "Writes between the engine's parity commits; 0: never by count (100000)");
  group.get_option("--cache")->excludes(url);
  group.get_option("--commit-every")->excludes(url, device);

  CLI::App& ram = *app.add_option_group("Devices in RAM");
  add_ram_options(ram, target.ram);
  for (CLI::Option* option : ram.get_options()) {
    if (option != ram.get_help_ptr()) option->excludes(url, device, config);
  }
}

void add_workload_options(CLI::App& app, WorkloadPlan& workload) {
  CLI::App& made = *app.add_option_group("Synthetic workload");
  SyntheticOptions& synthetic = workload.synthetic;
  add_choice(
      made, "--pattern", synthetic.pattern,
      {{"uniform", Pattern::uniform}, {"zipf", Pattern::zipf}, {"sequential", Pattern::sequential}},
      "Where requests go (uniform)");
  add_size(made, "--block-size", synthetic.block_bytes, "Of each request (4KiB)");
  const auto* span =
      add_size(made, "--span", workload.span_bytes,
               "How much of the target to use (all; 256MiB in RAM), also by a recording");
  add_count(made, "--reads", synthetic.read_percent, 0, 100, "The share of reads, % (0)");
  add_count(made, "--duplicates", workload.duplicate_percent, 0, 100,
            "The share of 4 KiB blocks that repeat an earlier one, %; for one pass (0)");
  made.add_flag("--unmap", synthetic.unmap, "Unmap instead of writing");
  auto* motifs = made.add_flag("--motifs", workload.motifs,
                               "Repeat one word in each 4 KiB, so that devices take little RAM");
  for (const char* other : {"--url", "--device", "--config", "--unmap", "--duplicates"}) {
    motifs->excludes(app.get_option(other));
  }
  made.add_option("--zipf-exponent", synthetic.zipf_exponent, "Its skew (0.99)")
      ->check(between(0.01, 10));
  add_count(made, "--seed", synthetic.seed, 0, kMaxCount, "Of the random choices (1)");

  CLI::App& traced = *app.add_option_group("Trace");
  auto* trace = traced.add_option("--trace", workload.trace,
                                  "Replay a recording, or the writes of an SPC or MSR trace");
  traced.add_flag("--trace-reads", workload.trace_options.with_reads, "And its reads")
      ->needs(trace);
  add_count(traced, "--trace-limit", workload.trace_options.max_steps, 1, kMaxCount,
            "Only its first N requests")
      ->needs(trace);
  add_count(traced, "--passes", workload.passes, 1, kMaxCount, "Replay it N times (1)")
      ->needs(trace);
  for (CLI::Option* option : made.get_options()) {
    if (option != made.get_help_ptr() && option != span) option->excludes(trace);
  }
}

void add_run_options(CLI::App& app, Plan& plan) {
  CLI::App& group = *app.add_option_group("Run");
  group.add_flag("--prefill", plan.prefill,
                 "First write the whole span; an SPC or MSR trace on a new array always does");
  add_count(group, "--age", plan.ageing_writes, 0, kMaxCount, "Then make N uniform 4 KiB writes");
  add_count(group, "--rewrites", plan.rewrites, 0, 1000, "Then write the whole span N times");
  add_count(group, "--warm-up", plan.warm_up_requests, 0, kMaxCount,
            "Then make N of the workload's requests. None of this is measured");
  add_count(group, "--depth", plan.pace.depth, 1, kMaxDepth, "Requests in flight (1)");
  add_count(group, "--requests", plan.pace.requests, 0, kMaxCount,
            "Stop after N (one span's worth)");
  add_seconds(group, "--seconds", plan.pace.duration, "Stop after this time");
  add_seconds(group, "--pause", plan.pace.pause, "Wait this long between requests");
  add_count(group, "--flush-every", plan.pace.flush_every, 0, kMaxCount,
            "Flush after every N writes");
  auto* fail = add_count(group, "--fail-ssds", plan.failed_ssds, 1, kMaxParity,
                         "Lose N SSDs between the workload and the final commit");
  group.add_flag_callback(
      "--no-final-commit", [&plan] { plan.final_commit = false; },
      "Leave the last parity commit out of the figures");
  add_choice(group, "--rebuild", plan.rebuild,
             {{"idle", RebuildPlan::idle}, {"under-load", RebuildPlan::under_load}},
             "Rebuild them at the end; or lose them first, and run until they are rebuilt");
  group.get_option("--rebuild")->needs(fail);
  group.add_flag("--read-back", plan.read_back, "At the end, read and verify the whole span");
  group.add_flag_callback(
      "--no-verify", [&plan] { plan.verify = false; },
      "Accept any data, as from a store that keeps none");
  group.get_option("--no-verify")->excludes(app.get_option("--motifs"));
  group.add_option("--count-device", plan.counted_devices,
                   "Report the bytes that the kernel writes to these block devices");
  group.add_option("--latency-log", plan.latency_log,
                   "Write each request's start (CLOCK_MONOTONIC) and latency, in ns, to this file");
}

void add_store_options(CLI::App& app, WorkloadPlan& workload) {
  auto* store =
      add_count(*app.add_option_group("Key-value store"), "--kv", workload.cached_pairs_percent, 0,
                100, "Make each block a pair in a store that caches N% of the keys");
  for (const char* other : {"--url", "--device", "--reuse", "--trace", "--unmap", "--pause",
                            "--flush-every", "--rebuild", "--read-back", "--latency-log", "--age",
                            "--rewrites", "--warm-up", "--motifs"}) {
    store->excludes(app.get_option(other));
  }
}

CLI::App& add_life_command(CLI::App& app, LifePlan& plan) {
  CLI::App& command = *app.add_subcommand(
      "life", "Instead: fill, age, crash and unmap an array on drives that regenerate its data");
  add_size(command, "--size", plan.size_bytes, "Of the LUN, all of which is written (4GiB)");
  add_count(command, "--logs", plan.logs, 2, 3, "Log devices, for a parity of 2 (2)");
  add_size(command, "--log-size", plan.log_bytes, "Of each log device (8GiB)");
  add_size(command, "--map-cache", plan.map_cache_bytes,
           "RAM for map pages, except while speed is measured (a twentieth of the map)");
  add_count(command, "--ageing-writes", plan.ageing_writes, 2, kMaxCount,
            "Uniform 4 KiB writes after the filling (20 million for each TiB)");
  add_seconds(command, "--seconds", plan.speed_time, "For each measurement of speed (10)");
  command.add_option("--scratch", plan.scratch,
                     "Keep the drives' metadata in this folder (in RAM)");
  for (const CLI::App* group : app.get_subcommands([](CLI::App*) { return true; })) {
    if (group == &command) continue;
    for (const CLI::Option* option : group->get_options()) {
      if (option != group->get_help_ptr()) command.excludes(app.get_option(option->get_name()));
    }
  }
  return command;
}

// A run is long, so the table grows as it goes.
Result<> run_life(const LifePlan& plan, bool json) {
  JsonObject object;
  const auto sink = [&](const std::string& name, double value) {
    object.add(name, value);
    if (!json) std::cout << fmt::format("{:<44}{:>18.13g}\n", name, value) << std::flush;
  };
  return measure_life(plan, sink).map([&] {
    if (json) std::cout << object.finish();
  });
}

// The first Ctrl-C ends the workload, and the report follows. The second ends the program.
const std::atomic<bool>* catch_first_interrupt() {
  static std::atomic<bool> interrupted = false;
  struct sigaction action{};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  return &interrupted;
}

Result<> run_workload(Plan plan, bool json) {
  plan.pace.stop = catch_first_interrupt();
  return run_experiment(plan).map(
      [&](const Figures& figures) { std::cout << (json ? as_json(figures) : as_table(figures)); });
}

int run_command(int argc, char** argv) {
  CLI::App app("Runs one workload on one target, verifies what it reads, and reports the cost.",
               "eplog-bench");
  app.formatter(std::make_shared<TerseHelp>());
  Plan plan;
  bool json = false;
  app.add_flag("--json", json, "Report as JSON");
  add_target_options(app, plan.target);
  add_workload_options(app, plan.workload);
  add_run_options(app, plan);
  add_store_options(app, plan.workload);
  LifePlan life_plan;
  const CLI::App& life = add_life_command(app, life_plan);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  const Result<> done = life.parsed() ? run_life(life_plan, json) : run_workload(plan, json);
  if (!done) {
    std::cerr << "eplog-bench: " << done.error().message << '\n';
    return 1;
  }
  std::cout << std::flush;
  return std::cout ? 0 : 1;
}

}  // namespace
}  // namespace eplog::bench

int main(int argc, char** argv) {
  (void)std::signal(SIGPIPE, SIG_IGN);  // A target that hangs up is reported like any other error.
  try {
    return eplog::bench::run_command(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "eplog-bench: " << error.what() << '\n';
    return 1;
  }
}
