#include "run/experiment.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <ranges>

#include "devices/clock.h"
#include "run/contents_ledger.h"
#include "run/kernel_counts.h"
#include "run/ledger.h"
#include "run/pair_driver.h"
#include "run/setup.h"

namespace eplog::bench {
namespace {

constexpr Pace kSweepPace{.depth = 4};
constexpr unsigned kAgeingDepth = 8;
constexpr std::uint64_t kAgeingSeed = 0xa9e;  // Not the workload's, which would repeat its writes.

void subtract(std::vector<DeviceTraffic>& devices, const std::vector<DeviceTraffic>& before) {
  for (std::size_t index = 0; index < devices.size(); ++index) {
    devices[index].combine(before[index], std::minus());
  }
}

// Passes on another workload's steps for as long as the target is rebuilding.
class DuringRebuild : public Workload {
 public:
  DuringRebuild(std::unique_ptr<Workload> load, const Target& target)
      : load_(std::move(load)), target_(target) {}

  std::optional<Step> next() override {
    return target_.rebuilding() ? load_->next() : std::nullopt;
  }

 private:
  std::unique_ptr<Workload> load_;
  const Target& target_;
};

// Passes on another workload's steps, and counts the drives' work up to one of them.
class CountedAtStep : public Workload {
 public:
  CountedAtStep(std::unique_ptr<Workload> load, std::uint64_t step, const DeviceSet& devices,
                std::optional<SetCounts>& counts)
      : load_(std::move(load)), step_(step), devices_(devices), counts_(counts) {}

  std::optional<Step> next() override {
    if (taken_++ == step_) counts_ = devices_.counts();
    return load_->next();
  }

 private:
  std::unique_ptr<Workload> load_;
  std::uint64_t step_;
  const DeviceSet& devices_;
  std::optional<SetCounts>& counts_;
  std::uint64_t taken_ = 0;
};

class Experiment {
 public:
  Experiment(const Plan& plan, Setup setup)
      : plan_(plan),
        setup_(std::move(setup)),
        target_(*setup_.target),
        ledger_(plan.verify, plan.workload.duplicate_percent) {
    if (setup_.writes_motifs) contents_.emplace(setup_.span_bytes);
  }

  Result<Figures> run() {
    // clang-format off
    constexpr std::array kPhases{
        &Experiment::prefill,
        &Experiment::age,
        &Experiment::rewrite,
        &Experiment::write_earlier_data,
        &Experiment::warm_up,
        &Experiment::start_counting,
        &Experiment::start_rebuild_under_load,
        &Experiment::run_workload,
        &Experiment::finish_rebuild_under_load,
        &Experiment::commit,
        &Experiment::stop_counting,
        &Experiment::rebuild_idle,
        &Experiment::read_back,
    };
    // clang-format on
    for (const auto phase : kPhases) {
      if (auto done = (this->*phase)(); !done) return failure(done.error());
    }
    const DeviceSet& devices = setup_.devices;
    if (!devices.ram.empty())
      figures_.ram_ssd_bytes = devices.ram.at(devices.array.ssds[0])->size_bytes();
    figures_.span_bytes = setup_.span_bytes;
    figures_.format_time = setup_.format_time;
    figures_.open_time = setup_.open_time;
    figures_.unverified_bytes = ledger_.unverified_bytes();
    figures_.peak_memory_bytes = peak_resident_bytes();
    return figures_;
  }

 private:
  Verifier& verifier() { return contents_ ? static_cast<Verifier&>(*contents_) : ledger_; }

  // Leaves no work behind. A target that cannot be asked to settle can at least be flushed.
  Result<> prepare_with(Workload& workload, const Pace& pace) {
    const auto flush = replay({{.operation = Operation::flush}}, 1);
    return drive(target_, workload, verifier(), pace)
        .and_then([&](const Tally&) { return drive(target_, *flush, verifier(), {}); })
        .and_then([&](const Tally&) { return target_.settle(); });
  }

  Result<> write_span() {
    return prepare_with(*sweep(Operation::write, setup_.span_bytes), kSweepPace);
  }

  Result<> load_pairs() {
    PairDriver& pairs = pairs_.emplace(setup_, plan_.workload);
    const std::uint64_t before = resident_bytes();
    auto loaded = pairs.load();
    figures_.load_memory = {std::max(resident_bytes(), before) - before,
                            std::max(peak_resident_bytes(), before) - before};
    return loaded;
  }

  Result<> prefill() {
    if (setup_.devices.store) return load_pairs();
    return setup_.prefill ? write_span() : Result<>{};
  }

  Result<> age() {
    if (plan_.ageing_writes == 0) return {};
    const SyntheticOptions writes{.seed = kAgeingSeed};
    if (setup_.span_bytes < writes.block_bytes) {
      return failure(ErrorCode::invalid, "the span is too small to age");
    }
    return prepare_with(*synthetic(writes, setup_.span_bytes),
                        {.depth = kAgeingDepth, .requests = plan_.ageing_writes});
  }

  Result<> rewrite() {
    Result<> done;
    for (unsigned pass = 0; done && pass < plan_.rewrites; ++pass) done = write_span();
    return done;
  }

  Result<> write_earlier_data() {
    if (!setup_.earlier) return {};
    return prepare_with(*replay(std::move(*setup_.earlier), 1), {});
  }

  Result<> warm_up() {
    if (plan_.warm_up_requests == 0) return {};
    return prepare_with(*setup_.workload, {.depth = plan_.pace.depth,
                                           .flush_every = plan_.pace.flush_every,
                                           .requests = plan_.warm_up_requests});
  }

  Result<> start_counting() {
    setup_.devices.set_timed(true);
    traffic_before_ = target_.counters();
    drives_before_ = setup_.devices.counts();
    if (plan_.target.ram.flash && plan_.workload.trace.empty() && setup_.pace.requests) {
      setup_.workload = std::make_unique<CountedAtStep>(
          std::move(setup_.workload), *setup_.pace.requests / 2, setup_.devices, drives_halfway_);
    }
    return kernel_written_bytes(plan_.counted_devices).map([&](std::uint64_t bytes) {
      kernel_bytes_before_ = bytes;
    });
  }

  Result<> run_workload() {
    std::ofstream log;
    Observer observer;
    const auto log_failure = failure(ErrorCode::io, plan_.latency_log + ": cannot be written");
    if (!plan_.latency_log.empty()) {
      log.open(plan_.latency_log);
      if (!log) return log_failure;
      observer = [&](Time start, Time latency) {
        log << start.count() << ' ' << latency.count() << '\n';
      };
    }
    const Time cpu_before = process_cpu_time();
    auto tally = pairs_ ? pairs_->drive(*setup_.workload, setup_.pace)
                        : drive(target_, *setup_.workload, verifier(), setup_.pace, observer);
    if (!tally) return failure(tally.error());
    figures_.cpu_time = process_cpu_time() - cpu_before;
    figures_.tally = std::move(*tally);
    if (log.is_open() && !log.flush()) return log_failure;
    return {};
  }

  // Losing an SSD sets off a commit by itself, so that is timed too.
  Result<> commit() {
    const Time start = monotonic_now();
    Result<> done;
    if (plan_.failed_ssds > 0 && plan_.rebuild != RebuildPlan::under_load)
      done = target_.fail_ssds(plan_.failed_ssds);
    if (done && plan_.final_commit) done = target_.commit();
    figures_.commit_time = monotonic_now() - start;
    return done;
  }

  Result<> stop_counting() {
    figures_.traffic = target_.counters();
    if (figures_.traffic && traffic_before_) {
      subtract(figures_.traffic->ssds, traffic_before_->ssds);
      subtract(figures_.traffic->logs, traffic_before_->logs);
      figures_.traffic->commits -= traffic_before_->commits;
    }
    if (!setup_.devices.ram.empty()) {
      figures_.drives = setup_.devices.counts_since(drives_before_);
      if (plan_.target.ram.flash) figures_.wear = figures_.drives->ssds.wear;
      if (drives_halfway_)
        figures_.later_wear = setup_.devices.counts_since(*drives_halfway_).ssds.wear;
      figures_.unused_flash_bytes = setup_.devices.unused_flash_bytes();
    }
    if (plan_.counted_devices.empty()) return {};
    return kernel_written_bytes(plan_.counted_devices).map([&](std::uint64_t bytes) {
      figures_.kernel_written_bytes = bytes - kernel_bytes_before_;
    });
  }

  Result<> start_rebuild_under_load() {
    if (plan_.rebuild != RebuildPlan::under_load) return {};
    setup_.workload = std::make_unique<DuringRebuild>(std::move(setup_.workload), target_);
    return target_.fail_ssds(plan_.failed_ssds).and_then([this] { return start_rebuild(); });
  }

  Result<> finish_rebuild_under_load() {
    return plan_.rebuild == RebuildPlan::under_load ? finish_rebuild() : Result<>{};
  }

  Result<> rebuild_idle() {
    if (plan_.rebuild != RebuildPlan::idle) return {};
    return start_rebuild().and_then([this] { return finish_rebuild(); });
  }

  Result<> start_rebuild() {
    rebuild_start_ = {monotonic_now(), written_to_failed_ssds()};
    return target_.start_rebuild();
  }

  Result<> finish_rebuild() {
    auto rebuilt = target_.finish_rebuild();
    figures_.rebuild = {monotonic_now() - rebuild_start_.elapsed,
                        written_to_failed_ssds() - rebuild_start_.bytes};
    return rebuilt;
  }

  std::uint64_t written_to_failed_ssds() {
    const Counters counters = target_.counters().value_or(Counters{});
    std::uint64_t bytes = 0;
    for (const DeviceTraffic& ssd : counters.ssds | std::views::take(plan_.failed_ssds)) {
      bytes += ssd.written.data + ssd.written.parity;
    }
    return bytes;
  }

  Result<> read_back() {
    setup_.devices.set_timed(false);
    if (!plan_.read_back) return {};
    const auto reads = sweep(Operation::read, setup_.span_bytes);
    const SetCounts before = setup_.devices.counts();
    return drive(target_, *reads, verifier(), kSweepPace).map([&](const Tally&) {
      if (figures_.drives) figures_.read_back_drives = setup_.devices.counts_since(before);
    });
  }

  const Plan& plan_;
  Setup setup_;
  Target& target_;
  Ledger ledger_;
  std::optional<ContentsLedger> contents_;  // Takes its place if motifs are written.
  std::optional<PairDriver> pairs_;
  std::optional<Counters> traffic_before_;
  SetCounts drives_before_;
  std::optional<SetCounts> drives_halfway_;
  std::uint64_t kernel_bytes_before_ = 0;
  Rebuild rebuild_start_;
  Figures figures_;
};

}  // namespace

Result<Figures> run_experiment(const Plan& plan) {
  auto setup = set_up(plan);
  if (!setup) return failure(setup.error());
  return Experiment(plan, std::move(*setup)).run();
}

}  // namespace eplog::bench
