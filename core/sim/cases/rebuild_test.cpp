// Replacing members: by hand and by hot spare, beside hosts, and across restarts.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

// Large enough for a rebuild to take many batches.
Scenario roomy(RepairOptions repair = {}) {
  Scenario scenario{.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 32 << 20};
  scenario.options.repair = repair;
  return scenario;
}

// Fails ssd0, starts its rebuild on a new disk, and returns that.
Disk& begin_rebuild(TestArray& array) {
  require(array.await(array.service().offline("ssd0")), "offline");
  Disk& fresh = array.add_replacement(Role::ssd);
  array.start_replace("ssd0", fresh.name);
  return fresh;
}

// In bytes a second, from the first progress to the last, with one host that reads or with none.
double rebuild_rate(RepairOptions options, bool busy) {
  TestArray array(roomy(options));
  array.fill();
  for (const auto& [path, disk] : array.machine.paths) disk->latency = 1ms;
  begin_rebuild(array);
  const auto progress = [&] { return array.status().rebuild.value_or(Progress{}); };
  const auto step = [&] {
    const Time sent = array.machine.now;
    if (busy) array.on_chunks(Operation::read, array.machine.random.below(1000));
    if (!busy) array.pause(1ms);
    EXPECT_LT(array.machine.now - sent, 100ms);
  };
  while (progress().done_bytes == 0) step();

  const Progress first = progress();
  const Time began = array.machine.now;
  while (progress().done_bytes < progress().total_bytes) step();
  return static_cast<double>(first.total_bytes - first.done_bytes) /
         std::chrono::duration<double>(array.machine.now - began).count();
}

// The lost SSD holds chunk 0, and the bad sector chunk 1.
void rebuild_past_a_bad_sector(TestArray& array) {
  array.fill();
  const std::string lost = array.locate(0).disk->name;
  const Place survivor = array.locate(1);
  survivor.disk->spoil_sector(survivor.offset);
  array.unplug({lost});
  array.replace(lost);
}

TEST(Rebuild, RepairsASurvivorsBadSectorWhileRedundancyRemains) {
  TestArray array;
  rebuild_past_a_bad_sector(array);
  EXPECT_EQ(array.status().state, ArrayState::online);
  EXPECT_TRUE(array.status().lost.empty());
  array.verify_without({array.locate(2).disk->name, array.locate(3).disk->name});
}

TEST(Rebuild, FinishesPastABadSectorWithNoRedundancyAndListsWhatIsLost) {
  TestArray array({.parity = 1, .logs = 1});
  rebuild_past_a_bad_sector(array);
  EXPECT_TRUE(array.reported(EventKind::data_lost));

  require(array.stop(), "stop");
  require(array.start(), "start");
  const Status status = array.status();
  EXPECT_EQ(status.state, ArrayState::online);
  ASSERT_EQ(status.lost.size(), 1);
  EXPECT_EQ(status.lost[0].offset, 0);
  EXPECT_EQ(status.lost[0].length, 2 * kMinChunkBytes);
  array.hosts.errors_allowed = true;
  array.sweep(Operation::read, kChunkSectors);
  EXPECT_EQ(array.hosts.errors, 2);

  array.on_chunks(Operation::write, 0, 2);
  array.commit();
  EXPECT_TRUE(array.status().lost.empty());
  array.verify();
}

TEST(Rebuild, WritesLiveDataOnlyAndInLargeBatches) {
  for (const std::uint64_t live_bytes : {1 << 20, 8 << 20}) {
    TestArray array(roomy());
    array.run({Operation::write, 0, 2 * live_bytes / kSectorBytes});
    array.commit();
    const Disk& fresh = begin_rebuild(array);
    array.wait_for_repairs();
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
  TestArray array(roomy({.min_rate = 256 << 10, .max_rate = 256 << 10}));
  array.fill();
  const Disk& fresh = begin_rebuild(array);
  array.load(200);
  array.pause(80s);
  const Progress progress = array.status().rebuild.value_or(Progress{});
  ASSERT_GT(progress.done_bytes, progress.total_bytes / 2);
  const auto seconds_left = static_cast<double>((progress.total_bytes - progress.done_bytes) >> 18);
  EXPECT_NEAR(static_cast<double>(progress.time_left.value_or(0s).count()), seconds_left, 10);

  array.crash(Crash::power);
  array.reset_counters();
  require(array.start(), "start");
  array.wait_for_repairs();
  EXPECT_LT(fresh.counters.written_bytes, progress.total_bytes * 2 / 3);
  EXPECT_EQ(array.status().state, ArrayState::online);
  array.verify_without({"ssd1"});
}

TEST(Rebuild, ScrubResumesAfterARestartToo) {
  TestArray array(roomy({.min_rate = 256 << 10, .max_rate = 256 << 10}));
  array.fill();
  require(array.await(array.service().start_scrub()), "scrub");
  array.pause(80s);
  require(array.stop(), "stop");
  array.reset_counters();
  require(array.start(), "start");
  const Progress progress = array.status().scrub.value_or(Progress{});
  array.wait_for_repairs();
  EXPECT_LT(array.disk("ssd0").counters.read_bytes, progress.total_bytes * 2 / 3);
  EXPECT_TRUE(array.status().last_scrub);
}

TEST(Rebuild, HotSparesTakeOverAndAreStillMembersAfterARestart) {
  TestArray array({.spare_ssds = 1, .spare_logs = 1});
  array.fill_and_log();
  array.unplug({"ssd2", "log0"});
  array.write_at_random(40);
  array.flush();
  array.pause(10s);
  EXPECT_TRUE(array.reported(EventKind::rebuild_done));
  EXPECT_TRUE(array.status().spares.empty());

  array.cut_power_and_verify();
  EXPECT_EQ(array.status().state, ArrayState::online);
  EXPECT_EQ(array.member("spare-ssd0").role, Role::ssd);
  EXPECT_EQ(array.member("spare-log0").role, Role::log);
  array.fill_and_log();
  array.verify_without({"ssd0", "log1"});
}

TEST(Rebuild, LogStaysClosedUntilTheLabelsKnowThatItsDeviceIsBack) {
  for (std::uint64_t turns = 1; turns < 80; ++turns) {
    TestArray array({.data = 1, .parity = 1, .logs = 1, .ssd_bytes = 512 << 10});
    array.write_chunk(0);
    for (const char* path : {"log0", "ssd0"}) {
      require(array.await(array.service().offline(path)), "offline");
    }
    array.arm_crash(Crash::power, turns);
    std::ignore = array.await(array.service().start_replace("log0", "log0", false));
    array.cut_power_and_verify();
  }
}

TEST(Rebuild, HotSpareThatIsTooSmallIsPassedOverWithAReason) {
  TestArray array({.spare_ssds = 2});
  array.disk("spare-ssd0").medium.resize(array.disk("ssd0").medium.size_bytes() / 2);
  array.fill();
  array.unplug({"ssd2"});
  array.write_at_random(40);
  array.pause(10s);
  EXPECT_EQ(array.member("spare-ssd1").state, MemberState::online);
  ASSERT_EQ(array.status().spares.size(), 1);
  EXPECT_THAT(array.status().spares[0].problem, HasSubstr("larger device"));
}

}  // namespace
}  // namespace eplog::sim
