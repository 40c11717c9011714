#include "run/experiment.h"

#include <gmock/gmock.h>

#include "run/contenders.h"
#include "run/report.h"

namespace eplog::bench {
namespace {

Plan small_plan(std::string_view scheme = "elastic") {
  return {.target = {.scheme = std::string(scheme),
                     .ram = {.spare_percent = 50, .log_bytes = 16 << 20}},
          .prefill = true,
          .workload = {.synthetic = {.pattern = Pattern::zipf}, .span_bytes = 3 << 20},
          .pace = {.requests = 500},
          .read_back = true};
}

Figures figures_of(const Plan& plan) {
  const auto figures = run_experiment(plan);
  EXPECT_TRUE(figures) << figures.error().message;
  return figures.value_or(Figures{});
}

std::uint64_t ssd_bytes(const Figures& figures, std::uint64_t Traffic::* purpose) {
  std::uint64_t bytes = 0;
  for (const auto& ssd : figures.traffic.value_or(Counters{}).ssds) bytes += ssd.written.*purpose;
  return bytes;
}

TEST(Experiment, EverySchemeReadsBackAnUnalignedMix) {
  for (const Contender& scheme : contenders()) {
    Plan plan = small_plan(scheme.name);
    plan.workload = {.synthetic = {.block_bytes = 6656, .read_percent = 40}, .span_bytes = 1 << 20};
    plan.pace = {.depth = 8, .flush_every = 50, .requests = 500};
    const Figures figures = figures_of(plan);
    EXPECT_EQ(figures.tally.requests(), 500) << scheme.name;
    EXPECT_EQ(figures.tally.flushes.latency.count(), figures.tally.writes.latency.count() / 50);
    EXPECT_EQ(figures.unverified_bytes, 0) << scheme.name;
  }
}

TEST(Experiment, CountsTheWorkloadAndTheFinalCommitButNotThePrefill) {
  constexpr std::uint64_t kHostBytes = 500 * std::uint64_t{4096};
  const Figures raid = figures_of(small_plan("raid"));
  EXPECT_EQ(ssd_bytes(raid, &Traffic::data), kHostBytes);
  EXPECT_EQ(ssd_bytes(raid, &Traffic::parity), 2 * kHostBytes);

  Plan plan = small_plan();
  const Figures elastic = figures_of(plan);
  EXPECT_EQ(ssd_bytes(elastic, &Traffic::data), kHostBytes);
  EXPECT_GT(ssd_bytes(elastic, &Traffic::parity), 0);
  EXPECT_LT(ssd_bytes(elastic, &Traffic::parity), kHostBytes);
  plan.final_commit = false;
  EXPECT_LT(ssd_bytes(figures_of(plan), &Traffic::parity), ssd_bytes(elastic, &Traffic::parity));
}

TEST(Experiment, AgeingRewritesAndWarmUpAreVerifiedButNotCounted) {
  for (const char* scheme : {"elastic", "raid"}) {
    Plan plan = small_plan(scheme);
    plan.workload.motifs = true;
    plan.pace.depth = 8;
    plan.ageing_writes = 300;
    plan.rewrites = 1;
    plan.warm_up_requests = 200;
    const Figures figures = figures_of(plan);
    EXPECT_EQ(figures.tally.requests(), 500);
    EXPECT_LE(ssd_bytes(figures, &Traffic::data), 500 * 4096) << scheme;
    EXPECT_GT(figures.read_back_drives.value_or(SetCounts{}).ssds.read_commands, 0);
  }
}

TEST(Experiment, AgeingAndRewritesEachFillFlash) {
  Plan plan = small_plan("raid");
  plan.target.ram.flash = true;
  plan.prefill = false;
  plan.pace.requests = 0;
  const std::uint64_t unused_bytes = figures_of(plan).unused_flash_bytes;
  plan.ageing_writes = 1;
  EXPECT_EQ(unused_bytes - figures_of(plan).unused_flash_bytes, 3 * 4096);
  plan.rewrites = 1;
  EXPECT_EQ(unused_bytes - figures_of(plan).unused_flash_bytes, 4 << 20);
}

TEST(Experiment, TellsTheErasesOfTheLaterHalf) {
  Plan plan = small_plan("raid");
  plan.target.ram.flash = true;
  plan.pace.requests = 2000;
  const Figures figures = figures_of(plan);
  EXPECT_NEAR(static_cast<double>(figures.later_wear.value_or(FlashWear{}).collections),
              static_cast<double>(figures.wear.value_or(FlashWear{}).collections) / 2, 8);
}

TEST(Experiment, RebuildsTheLiveDataOfLostSsds) {
  for (const char* scheme : {"elastic", "raid"}) {
    for (const RebuildPlan when : {RebuildPlan::idle, RebuildPlan::under_load}) {
      Plan plan = small_plan(scheme);
      plan.failed_ssds = 2;
      plan.rebuild = when;
      EXPECT_GE(figures_of(plan).rebuild.value_or(Rebuild{}).bytes, 2 * (3 << 20) / 6) << scheme;
    }
  }
}

TEST(Experiment, HpdaWritesNoParityToAnSsd) {
  const Figures figures = figures_of(small_plan("hpda"));
  EXPECT_GT(ssd_bytes(figures, &Traffic::data), 0);
  EXPECT_EQ(ssd_bytes(figures, &Traffic::parity), 0);
}

TEST(Experiment, AModelledFlushWaitsForTheHardDisk) {
  Plan plan = small_plan();
  plan.target.ram.timed = true;
  plan.pace = {.flush_every = 1, .requests = 3};
  EXPECT_GE(figures_of(plan).tally.flushes.latency.quantile(0), kHardDisk.flush);
}

TEST(Experiment, WritesToNoRealDeviceWithoutConsent) {
  for (const auto kind : {&TargetPlan::url, &TargetPlan::device, &TargetPlan::config}) {
    Plan plan;
    plan.target.*kind = "absent";
    const auto figures = run_experiment(plan);
    ASSERT_FALSE(figures);
    EXPECT_THAT(figures.error().message, testing::HasSubstr("--destroy-data"));
  }
}

TEST(Experiment, RefusesBlocksThatDoNotFit) {
  for (const std::uint64_t block_bytes : {0, 1000, 4 << 20, 64 << 20}) {
    Plan plan = small_plan("raid");
    plan.workload.synthetic.block_bytes = block_bytes;
    EXPECT_FALSE(run_experiment(plan)) << block_bytes;
  }
}

TEST(Experiment, RefusesMotifsThatCouldNotBeVerified) {
  for (const SyntheticOptions options :
       {SyntheticOptions{.block_bytes = 512}, {.read_percent = 50}}) {
    Plan plan = small_plan("raid");
    plan.workload = {.synthetic = options, .motifs = true};
    EXPECT_FALSE(run_experiment(plan));
  }
}

TEST(Report, GivesTheSameTrafficAsTableAndJson) {
  const Figures figures{.traffic = Counters{.ssds = {{.written = {1 << 20, 2 << 20, 0}},
                                                     {.written = {1 << 20, 0, 3 << 20}}}}};
  EXPECT_THAT(as_table(figures), testing::ContainsRegex("ssd written +2.0 +2.0 +3.0 +7.0"));
  EXPECT_THAT(as_json(figures), testing::HasSubstr("\"ssd_written_bytes\": 7340032,"));
  EXPECT_THAT(as_json(figures), testing::HasSubstr("\"requests_per_second\": 0,"));
}

}  // namespace
}  // namespace eplog::bench
