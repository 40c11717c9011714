// Members that are slow or silent, and fail no operation.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

void hang(Trial& trial, const std::vector<std::string>& paths, Time length) {
  for (const std::string& path : paths)
    trial.disk(path).faults.hung_until = trial.machine.now + length;
}

std::vector<std::string> all_members(const Trial& trial) { return listed_paths(trial.options); }

void expect_no_trace_of_failure(Trial& trial) {
  const Status status = trial.status();
  EXPECT_EQ(status.state, ArrayState::online);
  EXPECT_FALSE(trial.reported(EventKind::member_failed));
  EXPECT_FALSE(trial.reported(EventKind::faulted));
  for (const MemberStatus& member : status.members) {
    EXPECT_EQ(member.errors.read + member.errors.write + member.errors.checksum, 0) << member.path;
  }
}

TEST(Pause, LogDisksThatSpinUpAreBackOnlineUnaidedAndNoSpareIsSpent) {
  for (const unsigned logs : {2, 3}) {
    for (const Time spin_up : {8s, 30s}) {
      Trial trial({.logs = logs, .spare_logs = 1});
      trial.fill();
      hang(trial, trial.options.logs, spin_up);
      trial.excused_until = trial.machine.hangs_end();
      trial.write_at_random(20);
      trial.flush();
      trial.pause(spin_up + 5s);
      expect_no_trace_of_failure(trial);
      ASSERT_EQ(trial.status().spares.size(), 1);
      trial.fill_and_log();
      trial.verify_without({"ssd0", "ssd1"});
    }
  }
}

TEST(Pause, OfEveryMemberOnlyMakesCommandsWait) {
  for (const Time length : {Time(8s), Time(10min)}) {
    for (const Operation first : {Operation::read, Operation::write, Operation::flush}) {
      Trial trial;
      trial.fill();
      trial.write_chunk(3);
      hang(trial, all_members(trial), length);
      trial.disk("ssd2").faults.hung_until += 2s;
      trial.excused_until = trial.machine.hangs_end();
      trial.hosts.errors_allowed = true;
      trial.hosts.submit({first, 0, first == Operation::flush ? 0 : kChunkSectors});
      trial.pause(7s);
      EXPECT_EQ(trial.hosts.in_flight(), 1);
      EXPECT_THAT(trial.member("ssd4").reason, HasSubstr("silent"));
      trial.write_at_random(20);
      ASSERT_EQ(trial.hosts.errors, 0);
      expect_no_trace_of_failure(trial);
      EXPECT_FALSE(trial.reported(EventKind::member_paused));
      trial.cut_power_and_verify();
    }
  }
}

TEST(Pause, AnSsdHoldsHostsUpForTheTimeoutAndThenGetsOnlyWhatItMissed) {
  Trial trial({.spare_ssds = 1, .ssd_bytes = 16 << 20});
  trial.fill();
  const Time began = trial.machine.now;
  hang(trial, {"ssd1"}, 20s);
  for (std::uint64_t chunk = 0; chunk < 64; ++chunk) trial.write_chunk(chunk);
  trial.flush();
  EXPECT_LT(trial.machine.now - began, 7s);
  EXPECT_TRUE(trial.reported(EventKind::member_paused));
  trial.commit();
  trial.reset_counters();
  trial.pause(25s);
  expect_no_trace_of_failure(trial);
  EXPECT_EQ(trial.status().spares.size(), 1);
  EXPECT_LT(trial.disk("ssd1").counters.written_bytes, 1 << 20);
  trial.verify_without({"ssd0", "ssd2"});
}

TEST(Pause, AMemberRejoinsThoughTheArrayRestartedMeanwhile) {
  for (const char* path : {"ssd1", "log0"}) {
    Trial trial;
    trial.fill();
    hang(trial, {path}, 20s);
    trial.fill_and_log();
    trial.crash(Crash::power);
    trial.disk(path).faults = {};
    trial.start_and_verify();
    trial.pause(5s);
    EXPECT_EQ(trial.status().state, ArrayState::online) << path;
    trial.verify_without({"ssd0", "ssd2"});
  }
}

TEST(Pause, AnSsdRejoinsWhereverAPowerCutFallsInItsGoingOrComing) {
  for (const Time moment : {Time(5s), Time(21s)}) {
    for (std::uint64_t turns = 1; turns < 120; turns += 2) {
      Trial trial({.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 512 << 10}, turns);
      trial.disk("log0").latency = 20ms;
      hang(trial, {"ssd1"}, 20s);
      trial.hosts.submit({Operation::write, 0, 8 * kChunkSectors});
      trial.pause(moment);
      trial.arm_crash(Crash::power, turns);
      trial.pause(3s);
      trial.disk("ssd1").faults = {};
      trial.cut_power_and_verify();
      trial.pause(10s);
      ASSERT_EQ(trial.status().state, ArrayState::online) << trial.member("ssd1").reason;
    }
  }
}

TEST(Pause, ThatLastsIsAFailureAndAHotSpareTakesOver) {
  Trial trial({.spare_ssds = 1});
  trial.fill();
  hang(trial, {"ssd1"}, 5min);
  trial.fill();
  trial.pause(50s);
  EXPECT_FALSE(trial.reported(EventKind::member_failed));
  trial.pause(20s);
  EXPECT_TRUE(trial.reported(EventKind::member_failed));
  EXPECT_EQ(trial.member("spare-ssd0").state, MemberState::online);
  trial.pause(5min);
  trial.verify_without({"ssd0", "ssd2"});
}

TEST(Pause, AtTheStartCostsNoUnflushedWriteAndNoVisit) {
  for (const std::vector<std::string>& paths : std::vector<std::vector<std::string>>{
           {"log0"}, {"ssd0"}, {"ssd0", "ssd1"}, {"ssd0", "ssd1", "ssd2", "log0"}}) {
    Trial trial({.data = 2, .parity = 1, .logs = 1});
    trial.write_chunk(0);
    trial.crash(Crash::process);
    hang(trial, paths, 20s);
    ASSERT_TRUE(trial.start());
    trial.verify();
    trial.pause(25s);
    expect_no_trace_of_failure(trial);
  }
}

TEST(Pause, OfEveryMemberDoesNotMakeAStopHangForEver) {
  Trial trial;
  trial.write_chunk(0);
  hang(trial, all_members(trial), 20min);
  const Time began = trial.machine.now;
  EXPECT_FALSE(trial.await(trial.service().close()));
  EXPECT_LT(trial.machine.now - began, 2min);
}

TEST(Pause, ALogDeviceThatWasUnpluggedRejoinsWhenItAnswersAgain) {
  for (const bool restarts : {false, true}) {
    Trial trial;
    trial.disk("log0").faults = {.absent = true, .error = ENODEV};
    trial.fill_and_log();
    if (restarts) trial.cut_power_and_verify();
    trial.pause(10min);
    trial.disk("log0").faults = {};
    trial.pause(5s);
    EXPECT_EQ(trial.status().state, ArrayState::online);
    trial.fill_and_log();
    trial.verify_without({"ssd0", "ssd1"});
  }
}

TEST(Pause, AMemberThatKeepsDroppingOutIsLetInEverMoreRarely) {
  Trial trial;
  trial.disk("log0").faults = {.error = ENOLINK, .flush_error = 3};
  for (int second = 0; second < 600; ++second) {
    trial.run({.operation = Operation::write, .count = 1, .durable = true});
    trial.pause(1s);
  }
  const auto returns = std::ranges::count(trial.events, EventKind::rebuild_started, &Event::kind);
  EXPECT_GT(returns, 1);
  EXPECT_LT(returns, 12);
}

TEST(Slowness, AMemberThatMakesProgressStaysHoweverLongItsQueue) {
  for (const char* path : {"ssd1", "log0"}) {
    Trial trial;
    trial.fill();
    trial.disk(path).faults.crawl = 2s;
    trial.excused_until = Time::max();
    const Time began = trial.machine.now;
    for (std::uint64_t chunk = 0; chunk < 40; ++chunk) {
      trial.hosts.submit({Operation::write, 11 * chunk * kChunkSectors, kChunkSectors});
      trial.hosts.submit({Operation::read, (11 * chunk + 5) * kChunkSectors, kChunkSectors});
    }
    trial.drain();
    trial.commit();
    EXPECT_GT(trial.machine.now - began, 5s);
    expect_no_trace_of_failure(trial);
    EXPECT_FALSE(trial.reported(EventKind::member_paused));
  }
}

TEST(Slowness, ADiscardThatHangsCostsNoMemberAndHoldsUpNoOther) {
  Trial trial({.ssd_bytes = 16 << 20});
  trial.disk("ssd0").faults.discards_hung_until = trial.machine.now + 20min;
  for (int round = 0; round < 2; ++round) {
    trial.reset_counters();
    trial.fill();
    trial.sweep(Operation::unmap, 8192);
    trial.commit();
    trial.pause(5min);
    EXPECT_GT(trial.disk("ssd1").counters.discarded_bytes, 8 << 20);
  }
  expect_no_trace_of_failure(trial);
  EXPECT_FALSE(trial.reported(EventKind::member_paused));
  const Time began = trial.machine.now;
  EXPECT_TRUE(trial.await(trial.service().close()));
  EXPECT_LT(trial.machine.now - began, 15s);
}

}  // namespace
}  // namespace eplog::sim
