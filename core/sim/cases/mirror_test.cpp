// The mirror scheme: small writes live on the log devices until a commit moves them.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

Scenario mirrored(CommitOptions commit = {.write_count = 0, .idle = 0s}) {
  Scenario scenario{.parity = 1, .logs = 2, .ssd_bytes = 8 << 20, .log_bytes = 8 << 20};
  scenario.options.scheme = Scheme::mirror;
  scenario.options.commit = commit;
  scenario.options.repair = {.min_rate = 1 << 20, .max_rate = 1 << 20};
  return scenario;
}

TEST(Mirror, SmallFlushedWriteCostsTheSsdsNothingAndIsRecoveredFromEitherCopy) {
  for (const char* lost : {"log0", "log1", "ssd0"}) {
    TestArray array(mirrored());
    array.reset_counters();
    for (std::uint64_t chunk = 0; chunk < 20; ++chunk) array.write_chunk(3 * chunk);
    array.flush();
    EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::writes), 0);
    array.verify_without({lost});
  }
}

TEST(Mirror, CommitMergesOverwritesAndMovesThemAsLargeWrites) {
  TestArray array(mirrored());
  for (std::uint64_t write = 0; write < 3 * 128; ++write) array.write_chunk(write * 37 % 128);
  array.reset_counters();
  array.commit();
  EXPECT_LT(array.total(array.options.ssds, &DiskCounters::written_bytes), 180 * kMinChunkBytes);
  EXPECT_LE(array.disk("ssd0").counters.writes, 6);
  array.verify_without({"ssd2"});
}

TEST(Mirror, DataMovesWhenIdleByCountAndForSpace) {
  const auto commits_after = [](CommitOptions options, std::uint64_t writes) {
    TestArray array(mirrored(options));
    for (std::uint64_t write = 0; write < writes; ++write) array.write_chunk(0);
    array.pause(2s);
    array.verify();
    return array.status().commits;
  };
  EXPECT_EQ(commits_after({.write_count = 0, .idle = 1s}, 3).idle, 1);
  EXPECT_EQ(commits_after({.write_count = 10, .idle = 0s}, 15).write_count, 1);
  EXPECT_EQ(commits_after({.write_count = 0, .idle = 0s}, 700).space, 1);
}

TEST(Mirror, DataMovesWhenReadsOfItPileUp) {
  TestArray array(mirrored());
  for (std::uint64_t chunk = 0; chunk < 300; ++chunk) array.write_chunk(2 * chunk);
  for (int round = 0; round < 400; ++round) array.on_chunks(Operation::read, 0);
  array.pause(2s);
  EXPECT_EQ(array.status().commits.reads, 1);
  array.reset_counters();
  array.on_chunks(Operation::read, 0);
  EXPECT_EQ(array.total(array.options.logs, &DiskCounters::reads), 0);
}

TEST(Mirror, DataMovesAtOnceWhenALogDeviceFails) {
  TestArray array(mirrored());
  array.write_at_random(20);
  array.unplug({"log1"});
  array.write_chunk(0);
  array.pause(100ms);
  EXPECT_EQ(array.status().uncommitted_chunks, 0);
  array.write_at_random(20);
  array.flush();
  array.cut_power_and_verify();
}

TEST(Mirror, LogTakesEvenWholeStripesDuringARebuild) {
  TestArray array(mirrored());
  array.on_chunks(Operation::write, 0, 4000);
  array.start_replace("ssd0", array.add_replacement(Role::ssd).name);
  array.pause(1s);
  array.reset_counters();
  array.on_chunks(Operation::write, 4000, 64);
  ASSERT_TRUE(array.status().rebuild);
  EXPECT_EQ(array.disk("ssd1").counters.writes, 0);
  array.wait_for_repairs();
  array.flush();
  array.verify_without({"ssd1"});
}

}  // namespace
}  // namespace eplog::sim
