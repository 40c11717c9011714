// Members that are slow or silent, and fail no operation.
#include <cerrno>

#include "format/geometry.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

void hang(TestArray& array, const std::vector<std::string>& paths, Time length) {
  for (const std::string& path : paths)
    array.disk(path).faults.hung_until = array.machine.now + length;
}

std::vector<std::string> all_members(const TestArray& array) { return listed_paths(array.options); }

void expect_no_trace_of_failure(TestArray& array) {
  const Status status = array.status();
  EXPECT_EQ(status.state, ArrayState::online);
  EXPECT_FALSE(array.reported(EventKind::member_failed));
  EXPECT_FALSE(array.reported(EventKind::faulted));
  for (const MemberStatus& member : status.members) {
    EXPECT_EQ(member.errors.read + member.errors.write + member.errors.checksum, 0) << member.path;
  }
}

TEST(Pause, LogDisksThatSpinUpAreBackOnlineUnaidedAndNoSpareIsSpent) {
  for (const unsigned logs : {2, 3}) {
    for (const Time spin_up : {8s, 30s}) {
      TestArray array({.logs = logs, .spare_logs = 1});
      array.fill();
      hang(array, array.options.logs, spin_up);
      array.excused_until = array.machine.hangs_end();
      array.write_at_random(20);
      array.flush();
      array.pause(spin_up + 5s);
      expect_no_trace_of_failure(array);
      ASSERT_EQ(array.status().spares.size(), 1);
      array.fill_and_log();
      array.verify_without({"ssd0", "ssd1"});
    }
  }
}

TEST(Pause, OfEveryMemberOnlyMakesCommandsWait) {
  for (const Time length : {Time(8s), Time(10min)}) {
    for (const Operation first : {Operation::read, Operation::write, Operation::flush}) {
      TestArray array;
      array.fill();
      array.write_chunk(3);
      hang(array, all_members(array), length);
      array.disk("ssd2").faults.hung_until += 2s;
      array.excused_until = array.machine.hangs_end();
      array.hosts.errors_allowed = true;
      array.hosts.submit({first, 0, first == Operation::flush ? 0 : kChunkSectors});
      array.pause(7s);
      EXPECT_EQ(array.hosts.in_flight(), 1);
      EXPECT_TRUE(array.member("ssd4").silent);
      array.write_at_random(20);
      ASSERT_EQ(array.hosts.errors, 0);
      expect_no_trace_of_failure(array);
      EXPECT_FALSE(array.reported(EventKind::member_paused));
      array.cut_power_and_verify();
    }
  }
}

TEST(Pause, AnSsdHoldsHostsUpForTheTimeoutAndThenGetsOnlyWhatItMissed) {
  TestArray array({.spare_ssds = 1, .ssd_bytes = 16 << 20});
  array.fill();
  const Time began = array.machine.now;
  hang(array, {"ssd1"}, 20s);
  for (std::uint64_t chunk = 0; chunk < 64; ++chunk) array.write_chunk(chunk);
  array.flush();
  EXPECT_LT(array.machine.now - began, 7s);
  EXPECT_TRUE(array.reported(EventKind::member_paused));
  array.commit();
  array.reset_counters();
  array.pause(25s);
  expect_no_trace_of_failure(array);
  EXPECT_EQ(array.status().spares.size(), 1);
  EXPECT_LT(array.disk("ssd1").counters.written_bytes, 1 << 20);
  array.verify_without({"ssd0", "ssd2"});
}

TEST(Pause, AMemberRejoinsThoughTheArrayRestartedMeanwhile) {
  for (const char* path : {"ssd1", "log0"}) {
    TestArray array;
    array.fill();
    hang(array, {path}, 20s);
    array.fill_and_log();
    array.crash(Crash::power);
    array.disk(path).faults = {};
    array.start_and_verify();
    array.pause(5s);
    EXPECT_EQ(array.status().state, ArrayState::online) << path;
    array.verify_without({"ssd0", "ssd2"});
  }
}

TEST(Pause, AnSsdRejoinsWhereverAPowerCutFallsInItsGoingOrComing) {
  for (const Time moment : {Time(5s), Time(21s)}) {
    for (std::uint64_t turns = 1; turns < 120; turns += 2) {
      TestArray array({.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 512 << 10}, turns);
      array.disk("log0").latency = 20ms;
      hang(array, {"ssd1"}, 20s);
      array.hosts.submit({Operation::write, 0, 8 * kChunkSectors});
      array.pause(moment);
      array.arm_crash(Crash::power, turns);
      array.pause(3s);
      array.disk("ssd1").faults = {};
      array.cut_power_and_verify();
      array.pause(10s);
      ASSERT_EQ(array.status().state, ArrayState::online) << array.member("ssd1").reason;
    }
  }
}

// The slow log device holds the labels back, so that a root is the first to say that the SSD is
// out.
TEST(Pause, OfAnSsdInAStartDoesNotHideWhatItMissedBefore) {
  for (std::uint64_t turns = 1; turns < 120; turns += 2) {
    TestArray array({.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 512 << 10}, turns);
    array.disk("log0").latency = 20ms;
    hang(array, {"ssd1"}, 20s);
    array.hosts.submit({Operation::write, 0, 8 * kChunkSectors});
    array.pause(5s);
    array.arm_crash(Crash::power, turns);
    array.pause(3s);
    array.disk("ssd1").faults = {};
    array.crash(Crash::power);
    array.release();
    array.machine.on_submit = [&](const Disk& target, const Io& io) {
      if (target.name == "ssd1" && io.offset == root_offset(kAnchorBytes, 0))
        hang(array, {"ssd1"}, 8s);
    };
    array.start_and_verify();
    array.machine.on_submit = nullptr;
    array.pause(15s);
    ASSERT_EQ(array.status().state, ArrayState::online) << array.member("ssd1").reason;
    array.verify_without({"ssd0"});
  }
}

TEST(Pause, ThatLastsIsAFailureAndAHotSpareTakesOver) {
  TestArray array({.spare_ssds = 1});
  array.fill();
  hang(array, {"ssd1"}, 5min);
  array.fill();
  array.pause(50s);
  EXPECT_FALSE(array.reported(EventKind::member_failed));
  array.pause(20s);
  EXPECT_TRUE(array.reported(EventKind::member_failed));
  EXPECT_EQ(array.member("spare-ssd0").state, MemberState::online);
  array.pause(5min);
  array.verify_without({"ssd0", "ssd2"});
}

TEST(Pause, AtTheStartCostsNoUnflushedWriteAndNoVisit) {
  for (const std::vector<std::string>& paths : std::vector<std::vector<std::string>>{
           {"log0"}, {"ssd0"}, {"ssd0", "ssd1"}, {"ssd0", "ssd1", "ssd2", "log0"}}) {
    TestArray array({.data = 2, .parity = 1, .logs = 1});
    array.write_chunk(0);
    array.crash(Crash::process);
    hang(array, paths, 20s);
    ASSERT_TRUE(array.start());
    array.verify();
    array.pause(25s);
    expect_no_trace_of_failure(array);
  }
}

TEST(Pause, WhileTheLogIsReadCostsNoUnflushedWrite) {
  TestArray array({.data = 2, .parity = 1, .logs = 1});
  array.write_chunk(0);
  array.crash(Crash::process);
  bool has_hung = false;
  array.machine.on_submit = [&](const Disk& target, const Io& io) {
    if (target.name == "log0" && io.length > kPageBytes && !std::exchange(has_hung, true))
      hang(array, {"log0"}, 20s);
  };
  array.start_and_verify();
  array.machine.on_submit = nullptr;
  EXPECT_TRUE(has_hung);
}

TEST(Pause, OfEveryMemberDoesNotMakeAStopHangForEver) {
  TestArray array;
  array.write_chunk(0);
  hang(array, all_members(array), 20min);
  const Time began = array.machine.now;
  EXPECT_FALSE(array.await(array.service().close()));
  EXPECT_LT(array.machine.now - began, 2min);
}

TEST(Pause, ALogDeviceThatWasUnpluggedRejoinsWhenItAnswersAgain) {
  for (const bool restarts : {false, true}) {
    TestArray array;
    array.disk("log0").faults = {.absent = true, .error = ENODEV};
    array.fill_and_log();
    if (restarts) array.cut_power_and_verify();
    array.pause(10min);
    array.disk("log0").faults = {};
    array.pause(5s);
    EXPECT_EQ(array.status().state, ArrayState::online);
    array.fill_and_log();
    array.verify_without({"ssd0", "ssd1"});
  }
}

TEST(Pause, AMemberThatKeepsDroppingOutIsLetInEverMoreRarely) {
  TestArray array;
  array.disk("log0").faults = {.error = ENOLINK, .flush_error = 3};
  for (int second = 0; second < 600; ++second) {
    array.run({.operation = Operation::write, .count = 1, .durable = true});
    array.pause(1s);
  }
  const auto returns = std::ranges::count(array.events, EventKind::rebuild_started, &Event::kind);
  EXPECT_GT(returns, 1);
  EXPECT_LT(returns, 12);
}

TEST(Pause, OfTheLogLateInALongRecoveryCostsNoUnflushedWrite) {
  TestArray array({.data = 2, .parity = 1, .logs = 1});
  array.write_chunk(0);
  array.crash(Crash::process);
  array.release();
  bool struck = false;
  array.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind != Io::Kind::write || std::exchange(struck, true)) return;
    array.machine.now += 2min;
    hang(array, {"log0"}, 8s);
  };
  array.start_and_verify();
  array.machine.on_submit = nullptr;
}

void expect_a_hung_log_to_cost_one_timeout(TestArray& array) {
  const Time began = array.machine.now;
  hang(array, {"log0"}, 1min);
  array.write_at_random(12);
  array.flush();
  EXPECT_LT(array.machine.now - began, 7s);
  array.cut_power_and_verify();
}

TEST(Pause, OfTheLastLogDeviceOfADegradedArrayHoldsHostsUpOnlyForTheTimeout) {
  TestArray array({.parity = 1, .logs = 1});
  array.fill();
  require(array.await(array.service().offline("ssd0")), "offline");
  array.write_at_random(12);
  array.commit();
  array.write_at_random(12);
  expect_a_hung_log_to_cost_one_timeout(array);
}

// Leaves recent writes that only the log and the new SSD hold, whose path it returns.
std::string begin_slow_rebuild(TestArray& array) {
  array.fill();
  array.options.repair = {.min_rate = 16 << 10, .max_rate = 16 << 10};
  array.cut_power_and_verify();
  std::string fresh = array.add_replacement(Role::ssd).name;
  array.start_replace("ssd1", fresh);
  array.events.clear();
  array.pause(1s);
  for (std::uint64_t chunk = 0; chunk < 32; ++chunk) array.write_chunk(chunk);
  EXPECT_EQ(array.member(fresh).state, MemberState::rebuilding);
  return fresh;
}

TEST(Pause, OfTheLastLogDeviceInARebuildHoldsHostsUpOnlyForTheTimeout) {
  TestArray array({.parity = 1, .logs = 1, .ssd_bytes = 16 << 20});
  begin_slow_rebuild(array);
  expect_a_hung_log_to_cost_one_timeout(array);
}

TEST(Pause, OfTheLogAndAnSsdThatIsBeingRebuiltOnlyMakesCommandsWait) {
  for (const Time lead : {0s, 2s, 4s}) {
    TestArray array({.parity = 1, .logs = 1, .ssd_bytes = 16 << 20});
    const std::string fresh = begin_slow_rebuild(array);
    hang(array, {"log0"}, 20s);
    array.hosts.submit({Operation::write, 40 * kChunkSectors, kChunkSectors});
    array.pause(lead);
    hang(array, {fresh}, 20s);
    array.excused_until = array.machine.hangs_end();
    array.pause(30s);
    array.wait_for_repairs();
    expect_no_trace_of_failure(array);
    array.verify_without({"ssd0"});
  }
}

TEST(Pause, OfAnSsdAndAnIdleLogDeviceThatHoldsUpTheLabelsOnlyMakesCommandsWait) {
  TestArray array({.parity = 1, .logs = 1});
  array.fill();
  array.pause(1s);
  hang(array, {"ssd1", "log0"}, 20s);
  array.excused_until = array.machine.hangs_end();
  array.hosts.submit({Operation::read, 0, 32 * kChunkSectors});
  array.pause(6s);
  ASSERT_TRUE(array.reported(EventKind::member_paused));
  array.hosts.submit({Operation::write, 0, kChunkSectors});
  array.pause(1s);
  array.commit();
  array.pause(30s);
  expect_no_trace_of_failure(array);
  array.verify_without({"ssd0"});
}

TEST(Pause, OfWritesAloneHoldsHostsUpOnlyForTheTimeoutThoughReadsAreAnswered) {
  TestArray array;
  array.fill();
  Disk& disk = *array.locate(0).disk;
  const Time began = array.machine.now;
  array.machine.on_submit = [&](const Disk& target, const Io& io) {
    if (&target == &disk) disk.faults.hung_until = io.kind == Io::Kind::read ? began : began + 2min;
  };
  std::uint64_t neighbour = 1;
  while (array.locate(neighbour).disk != &disk) ++neighbour;
  array.hosts.submit({Operation::write, 0, kChunkSectors});
  while (array.hosts.in_flight() > 0) {
    array.hosts.submit({Operation::read, neighbour * kChunkSectors, kChunkSectors});
    array.pause(200ms);
  }
  array.machine.on_submit = nullptr;
  EXPECT_LT(array.machine.now - began, 6s);
}

TEST(Pause, ASpareInStandbyIsGivenTimeToSpinUp) {
  TestArray array({.spare_logs = 1});
  hang(array, {"spare-log0"}, 20s);
  array.disk("log0").faults = {.error = EIO, .write_error = 1};
  array.write_chunk(0);
  array.wait_for_repairs();
  EXPECT_EQ(array.status().state, ArrayState::online);
}

TEST(Pause, AStartThatWaitsForAHungSsdNoticesAnotherThatIsPluggedIn) {
  TestArray array({.parity = 1, .logs = 1});
  array.fill();
  require(array.stop(), "stop");
  hang(array, {"ssd0"}, 20min);
  array.unplug({"ssd1"});
  const Time began = array.machine.now;
  array.machine.on_submit = [&](const Disk&, const Io&) {
    if (array.machine.now > began + 4s) array.disk("ssd1").faults = {};
  };
  require(array.start({.retry = true}), "start");
  array.machine.on_submit = nullptr;
  EXPECT_LT(array.machine.now - began, 1min);
}

TEST(Pause, AMemberThatIsTakenOfflineMeanwhileStaysOut) {
  for (const Time lead : {1s, 8s}) {
    TestArray array({.spare_ssds = 1});
    hang(array, {"ssd1"}, 20s);
    array.hosts.submit({Operation::write, 0, 32 * kChunkSectors});
    array.pause(lead);
    require(array.await(array.service().offline("ssd1")), "offline");
    array.pause(5min);
    array.cut_power_and_verify();
    array.pause(5s);
    EXPECT_EQ(array.member("ssd1").state, MemberState::offline);
  }
}

TEST(Pause, ThatRecursBeforeTheMemberIsEverOnlineAgainIsAFailure) {
  TestArray array({.spare_ssds = 1});
  Disk& disk = array.disk("ssd1");
  array.machine.on_submit = [&](const Disk& target, const Io& io) {
    if (&target == &disk && io.kind == Io::Kind::write) hang(array, {"ssd1"}, 8s);
  };
  array.fill();
  array.pause(20min);
  array.machine.on_submit = nullptr;
  EXPECT_TRUE(array.reported(EventKind::member_failed));
  EXPECT_EQ(array.status().state, ArrayState::online);
}

TEST(Pause, ALogDeviceThatIsEmptyForAMomentStillRejoins) {
  TestArray array;
  Disk& log = array.disk("log0");
  log.faults = {.absent = true, .error = ENODEV};
  array.write_chunk(0);
  array.pause(3s);
  const Medium own = log.medium;
  log.medium.resize(0);
  log.faults = {};
  array.pause(3s);
  log.medium = own;
  array.pause(2min);
  EXPECT_EQ(array.status().state, ArrayState::online);
}

// Which silent path belongs to which seat is a guess, and here a wrong one.
TEST(Pause, AtTheStartEndsThoughAnotherSilentMemberComesBackTooShort) {
  for (const auto& [sound, cut] : {std::pair("log0", "log1"), std::pair("log1", "log0")}) {
    TestArray array;
    require(array.stop(), "stop");
    std::ranges::reverse(array.options.logs);
    array.disk(cut).medium.resize(64 << 10);
    hang(array, {cut}, 8s);
    hang(array, {sound}, 12s);
    array.start_and_verify();
    array.pause(15s);
    EXPECT_EQ(array.member(sound).state, MemberState::online) << sound;
  }
}

TEST(Pause, AMemberThatSitsOnAWriteDoesNotStandInTheWayOfARestartWhateverItsPast) {
  TestArray array;
  require(array.stop(), "stop");
  hang(array, {"ssd1"}, 8s);
  require(array.start(), "start");
  array.pause(10s);

  const std::vector<std::string> lost{"ssd3", "ssd4", "ssd5"};
  hang(array, {"ssd1"}, 20min);
  array.unplug(lost);
  array.hosts.errors_allowed = true;
  array.on_chunks(Operation::write, 0, 32);
  for (const auto& [path, disk] : array.machine.paths) disk->faults = {};
  EXPECT_TRUE(array.await(array.service().clear()));
}

TEST(Pause, AtTheStartIsNotMistakenForTheFailureOfAnotherMemberInRecovery) {
  for (const auto& [silent, failing] : {std::pair("ssd1", "ssd4"), std::pair("ssd4", "ssd1")}) {
    TestArray array;
    array.crash(Crash::power);
    std::ranges::reverse(array.options.ssds);
    hang(array, {silent}, 20s);
    array.disk(failing).faults = {.error = EIO, .write_error = 1};
    array.start_and_verify();
    array.pause(30s);
    EXPECT_EQ(array.member(silent).state, MemberState::online);
    EXPECT_EQ(array.member(failing).state, MemberState::failed);
  }
}

TEST(Slowness, AMemberThatMakesProgressStaysHoweverLongItsQueue) {
  for (const char* path : {"ssd1", "log0"}) {
    TestArray array;
    array.fill();
    array.disk(path).faults.crawl = 2s;
    array.excused_until = Time::max();
    const Time began = array.machine.now;
    for (std::uint64_t chunk = 0; chunk < 40; ++chunk) {
      array.hosts.submit({Operation::write, 11 * chunk * kChunkSectors, kChunkSectors});
      array.hosts.submit({Operation::read, (11 * chunk + 5) * kChunkSectors, kChunkSectors});
    }
    array.drain();
    array.commit();
    EXPECT_GT(array.machine.now - began, 5s);
    expect_no_trace_of_failure(array);
    EXPECT_FALSE(array.reported(EventKind::member_paused));
  }
}

TEST(Slowness, ADiscardThatHangsCostsNoMemberAndHoldsUpNoOther) {
  TestArray array({.ssd_bytes = 16 << 20});
  array.disk("ssd0").faults.discards_hung_until = array.machine.now + 20min;
  for (int round = 0; round < 2; ++round) {
    array.reset_counters();
    array.fill();
    array.sweep(Operation::unmap, 8192);
    array.commit();
    array.pause(5min);
    EXPECT_GT(array.disk("ssd1").counters.discarded_bytes, 8 << 20);
  }
  expect_no_trace_of_failure(array);
  EXPECT_FALSE(array.reported(EventKind::member_paused));
  const Time began = array.machine.now;
  EXPECT_TRUE(array.await(array.service().close()));
  EXPECT_LT(array.machine.now - began, 15s);
}

}  // namespace
}  // namespace eplog::sim
