// Replacing members: by hand and by hot spare, beside hosts, and across restarts.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

// Large enough for a rebuild to take many batches.
Scenario roomy(RepairOptions repair = {}) {
  Scenario scenario{.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 32 << 20};
  scenario.options.repair = repair;
  return scenario;
}

// Fails ssd0, starts its rebuild on a new disk, and returns that.
Disk& begin_rebuild(Trial& trial) {
  require(trial.await(trial.service().offline("ssd0")), "offline");
  Disk& fresh = trial.add_replacement(Role::ssd);
  trial.start_replace("ssd0", fresh.name);
  return fresh;
}

// In bytes a second, from the first progress to the last, with one host that reads or with none.
double rebuild_rate(RepairOptions options, bool busy) {
  Trial trial(roomy(options));
  trial.fill();
  for (const auto& [path, disk] : trial.machine.paths) disk->latency = 1ms;
  begin_rebuild(trial);
  const auto progress = [&] { return trial.status().rebuild.value_or(Progress{}); };
  const auto step = [&] {
    const Time sent = trial.machine.now;
    if (busy) trial.on_chunks(Operation::read, trial.machine.random.below(1000));
    if (!busy) trial.pause(1ms);
    EXPECT_LT(trial.machine.now - sent, 100ms);
  };
  while (progress().done_bytes == 0) step();

  const Progress first = progress();
  const Time began = trial.machine.now;
  while (progress().done_bytes < progress().total_bytes) step();
  return static_cast<double>(first.total_bytes - first.done_bytes) /
         std::chrono::duration<double>(trial.machine.now - began).count();
}

// The lost SSD holds chunk 0, and the bad sector chunk 1.
void rebuild_past_a_bad_sector(Trial& trial) {
  trial.fill();
  const std::string lost = trial.locate(0).disk->name;
  const Place survivor = trial.locate(1);
  survivor.disk->spoil_sector(survivor.offset);
  trial.unplug({lost});
  trial.replace(lost);
}

TEST(Rebuild, RepairsASurvivorsBadSectorWhileRedundancyRemains) {
  Trial trial;
  rebuild_past_a_bad_sector(trial);
  EXPECT_EQ(trial.status().state, ArrayState::online);
  EXPECT_TRUE(trial.status().lost.empty());
  trial.verify_without({trial.locate(2).disk->name, trial.locate(3).disk->name});
}

TEST(Rebuild, FinishesPastABadSectorWithNoRedundancyAndListsWhatIsLost) {
  Trial trial({.parity = 1, .logs = 1});
  rebuild_past_a_bad_sector(trial);
  EXPECT_TRUE(trial.reported(EventKind::data_lost));

  require(trial.stop(), "stop");
  require(trial.start(), "start");
  const Status status = trial.status();
  EXPECT_EQ(status.state, ArrayState::online);
  ASSERT_EQ(status.lost.size(), 1);
  EXPECT_EQ(status.lost[0].offset, 0);
  EXPECT_EQ(status.lost[0].length, 2 * kMinChunkBytes);
  trial.hosts.errors_allowed = true;
  trial.sweep(Operation::read, kChunkSectors);
  EXPECT_EQ(trial.hosts.errors, 2);

  trial.on_chunks(Operation::write, 0, 2);
  trial.commit();
  EXPECT_TRUE(trial.status().lost.empty());
  trial.verify();
}

TEST(Rebuild, WritesLiveDataOnlyAndInLargeBatches) {
  for (const std::uint64_t live_bytes : {1 << 20, 8 << 20}) {
    Trial trial(roomy());
    trial.run({Operation::write, 0, 2 * live_bytes / kSectorBytes});
    trial.commit();
    const Disk& fresh = begin_rebuild(trial);
    trial.wait_for_repairs();
    EXPECT_GE(fresh.counters.written_bytes, live_bytes);
    EXPECT_LT(fresh.counters.written_bytes, live_bytes * 5 / 4);
    EXPECT_LT(fresh.counters.writes, 32 + live_bytes / (128 << 10));
  }
}

TEST(Rebuild, KeepsToItsCap) {
  constexpr std::uint64_t kCap = 2 << 20;
  const double rate = rebuild_rate({.min_rate = kCap / 2, .max_rate = kCap}, false);
  EXPECT_LT(rate, kCap * 1.1);
  EXPECT_GT(rate, kCap * 0.8);
}

TEST(Rebuild, YieldsToBusyHostsButKeepsToItsFloor) {
  const double idle = rebuild_rate({.min_rate = 1 << 20}, false);
  const double yielding = rebuild_rate({.min_rate = 1 << 20}, true);
  EXPECT_LT(yielding, idle / 2);
  const auto floor = static_cast<std::uint64_t>(idle / 4);
  const double with_floor = rebuild_rate({.min_rate = floor}, true);
  EXPECT_GT(with_floor, yielding);
  EXPECT_GT(with_floor, 0.8 * static_cast<double>(floor));
}

TEST(Rebuild, ShowsProgressAndResumesAfterAPowerCut) {
  Trial trial(roomy({.min_rate = 256 << 10, .max_rate = 256 << 10}));
  trial.fill();
  const Disk& fresh = begin_rebuild(trial);
  trial.load(200);
  trial.pause(80s);
  const Progress progress = trial.status().rebuild.value_or(Progress{});
  ASSERT_GT(progress.done_bytes, progress.total_bytes / 2);
  const auto seconds_left = static_cast<double>((progress.total_bytes - progress.done_bytes) >> 18);
  EXPECT_NEAR(static_cast<double>(progress.time_left.value_or(0s).count()), seconds_left, 10);

  trial.crash(Crash::power);
  trial.reset_counters();
  require(trial.start(), "start");
  trial.wait_for_repairs();
  EXPECT_LT(fresh.counters.written_bytes, progress.total_bytes * 2 / 3);
  EXPECT_EQ(trial.status().state, ArrayState::online);
  trial.verify_without({"ssd1"});
}

TEST(Rebuild, ScrubResumesAfterARestartToo) {
  Trial trial(roomy({.min_rate = 256 << 10, .max_rate = 256 << 10}));
  trial.fill();
  require(trial.await(trial.service().start_scrub()), "scrub");
  trial.pause(80s);
  require(trial.stop(), "stop");
  trial.reset_counters();
  require(trial.start(), "start");
  const Progress progress = trial.status().scrub.value_or(Progress{});
  trial.wait_for_repairs();
  EXPECT_LT(trial.disk("ssd0").counters.read_bytes, progress.total_bytes * 2 / 3);
  EXPECT_TRUE(trial.status().last_scrub);
}

TEST(Rebuild, HotSparesTakeOverAndAreStillMembersAfterARestart) {
  Trial trial({.spare_ssds = 1, .spare_logs = 1});
  trial.fill_and_log();
  trial.unplug({"ssd2", "log0"});
  trial.write_at_random(40);
  trial.flush();
  trial.pause(10s);
  EXPECT_TRUE(trial.reported(EventKind::rebuild_done));
  EXPECT_TRUE(trial.status().spares.empty());

  trial.cut_power_and_verify();
  EXPECT_EQ(trial.status().state, ArrayState::online);
  EXPECT_EQ(trial.member("spare-ssd0").role, Role::ssd);
  EXPECT_EQ(trial.member("spare-log0").role, Role::log);
  trial.fill_and_log();
  trial.verify_without({"ssd0", "log1"});
}

TEST(Rebuild, LogStaysClosedUntilTheLabelsKnowThatItsDeviceIsBack) {
  for (std::uint64_t turns = 1; turns < 80; ++turns) {
    Trial trial({.data = 1, .parity = 1, .logs = 1, .ssd_bytes = 512 << 10});
    trial.write_chunk(0);
    for (const char* path : {"log0", "ssd0"}) {
      require(trial.await(trial.service().offline(path)), "offline");
    }
    trial.arm_crash(Crash::power, turns);
    std::ignore = trial.await(trial.service().start_replace("log0", "log0", false));
    trial.cut_power_and_verify();
  }
}

TEST(Rebuild, HotSpareThatIsTooSmallIsPassedOverWithAReason) {
  Trial trial({.spare_ssds = 2});
  trial.disk("spare-ssd0").medium.resize(trial.disk("ssd0").medium.size_bytes() / 2);
  trial.fill();
  trial.unplug({"ssd2"});
  trial.write_at_random(40);
  trial.pause(10s);
  EXPECT_EQ(trial.member("spare-ssd1").state, MemberState::online);
  ASSERT_EQ(trial.status().spares.size(), 1);
  EXPECT_THAT(trial.status().spares[0].problem, HasSubstr("larger device"));
}

}  // namespace
}  // namespace eplog::sim
