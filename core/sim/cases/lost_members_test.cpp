// Members that die, vanish, hang or come back.
#include <bit>
#include <cerrno>

#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

struct Shape {
  unsigned data;
  unsigned parity;
  unsigned logs;
};

class EverySetOfLostMembers : public testing::TestWithParam<Shape> {
 protected:
  template <typename Test>
  void for_each_set(Test test) {
    const auto [data, parity, logs] = GetParam();
    const unsigned ssds = data + parity;
    for (unsigned set = 0; set < 1U << (ssds + logs); ++set) {
      if (std::popcount(set) != static_cast<int>(parity)) continue;
      Scenario scenario{.data = data, .parity = parity, .logs = logs};
      scenario.options.size_bytes = 512 << 10;
      Trial trial(scenario, set);
      std::vector<std::string> lost;
      for (unsigned member = 0; member < ssds + logs; ++member) {
        if ((set >> member & 1U) == 0) continue;
        lost.push_back(member < ssds ? trial.options.ssds[member]
                                     : trial.options.logs[member - ssds]);
      }
      trial.fill_and_log();
      test(trial, lost);
      EXPECT_EQ(trial.status().state, ArrayState::degraded);
      trial.write_at_random(8);
      trial.flush();
      trial.cut_power_and_verify();
    }
  }
};

TEST_P(EverySetOfLostMembers, InAPowerCutDuringWritesLosesNothingFlushed) {
  for_each_set([](Trial& trial, const std::vector<std::string>& lost) {
    trial.load(12, Workload::Mix::small_writes);
    trial.finish_load();
    trial.hosts.submit({Operation::write, 5, 20});
    trial.verify_without(lost);
  });
}

TEST_P(EverySetOfLostMembers, WhileServingFailsNoCommand) {
  for_each_set([](Trial& trial, const std::vector<std::string>& lost) {
    trial.unplug(lost);
    trial.sweep(Operation::read, 512);
    trial.write_at_random(8);
    trial.flush();
    trial.cut_power_and_verify();
  });
}

INSTANTIATE_TEST_SUITE_P(Geometry, EverySetOfLostMembers,
                         testing::Values(Shape{4, 1, 1}, Shape{6, 1, 1}, Shape{4, 2, 2},
                                         Shape{6, 2, 2}, Shape{5, 3, 3}, Shape{4, 1, 2},
                                         Shape{4, 2, 3}),
                         [](const testing::TestParamInfo<Shape>& shape) {
                           return fmt::format("{}plus{}_with_{}_logs", shape.param.data,
                                              shape.param.parity, shape.param.logs);
                         });

TEST(LostMembers, OldCopyIsStaleAndUnreadUntilRebuiltWhereverItIsListed) {
  for (const char* path : {"ssd0", "ssd3", "log1"}) {
    for (int turn = 0; turn < 6; ++turn) {
      Trial trial;
      trial.fill();
      require(trial.stop(), "stop");
      const Medium old_copy = trial.disk(path).medium;
      require(trial.start(), "start");
      trial.fill_and_log();
      trial.crash(Crash::power);
      trial.disk(path).medium = old_copy;
      std::ranges::rotate(trial.options.ssds, trial.options.ssds.begin() + turn);
      std::ranges::rotate(trial.options.logs, trial.options.logs.begin() + turn % 2);

      require(trial.start(), "start");
      EXPECT_EQ(trial.member(path).state, MemberState::stale) << path;
      trial.reset_counters();
      trial.verify();
      EXPECT_EQ(trial.disk(path).counters.reads, 0);

      trial.start_replace(path, path);
      trial.wait_for_repairs();
      EXPECT_EQ(trial.status().state, ArrayState::online);
      trial.verify_without({"ssd1", "ssd2"});
    }
  }
}

TEST(LostMembers, TooManyDroppingOutFailsCommandsUntilTheyAllReturn) {
  const std::vector<std::string> lost{"ssd0", "ssd2", "ssd5"};
  Trial trial;
  trial.fill_and_log();
  trial.unplug(lost);
  trial.hosts.errors_allowed = true;
  trial.write_at_random(40);
  EXPECT_EQ(trial.on_chunks(Operation::read, 0), Outcome::faulted);
  EXPECT_EQ(trial.status().state, ArrayState::faulted);

  trial.crash(Crash::power);
  const Result<> without_them = trial.start();
  ASSERT_FALSE(without_them);
  EXPECT_EQ(without_them.error().code, ErrorCode::faulted);

  for (const std::string& path : lost) trial.disk(path).faults = {};
  trial.cut_power_and_verify();
}

TEST(LostMembers, FaultedArrayStartsByItselfWhenTheyReturnIfAskedToRetry) {
  Trial trial;
  trial.fill_and_log();
  trial.crash(Crash::power);
  trial.unplug({"ssd0", "ssd1", "ssd2"});
  ASSERT_FALSE(trial.start({.retry = true}));
  trial.disk("ssd1").faults = {};
  trial.pause(30s);
  ASSERT_EQ(trial.status().state, ArrayState::degraded);
  trial.verify();
}

TEST(LostMembers, HungMemberIsTakenOutAfterTheTimeoutAndItsLateWritesHarmNothing) {
  for (const char* path : {"ssd1", "log0"}) {
    Trial trial;
    trial.fill_and_log();
    const Time began = trial.machine.now;
    trial.disk(path).faults.hung_until = began + 60s;
    trial.write_at_random(60);
    trial.flush();
    EXPECT_GE(trial.machine.now - began, 5s);
    EXPECT_LT(trial.machine.now - began, 6s);
    EXPECT_EQ(trial.member(path).state, MemberState::failed);

    trial.fill_and_log();
    trial.pause(70s);
    trial.verify();
    trial.verify_without({"ssd4"});
  }
}

TEST(LostMembers, FailedFlushIsNeverRetriedIntoSuccess) {
  Trial trial;
  trial.write_chunk(0);
  trial.disk("log0").faults = {.error = EIO, .flush_error = 1};
  trial.flush();
  trial.disk("log0").faults = {};
  trial.pause(1min);
  EXPECT_EQ(trial.member("log0").state, MemberState::failed);
  EXPECT_TRUE(trial.reported(EventKind::member_failed));
  trial.cut_power_and_verify();
  EXPECT_NE(trial.member("log0").state, MemberState::online);
}

TEST(LostMembers, ArrayOutlivesItsOnlyLogDeviceAndGetsANewOne) {
  const std::vector<void (*)(Disk&)> losses{
      [](Disk& disk) { disk.faults.absent = true; }, wipe,
      [](Disk& disk) { disk.medium.resize(disk.medium.size_bytes() / 2); }};
  for (const auto lose : losses) {
    Trial trial({.parity = 1, .logs = 1});
    trial.fill_and_log();
    trial.crash(Crash::power);
    lose(trial.disk("log0"));
    trial.start_and_verify();
    EXPECT_NE(trial.member("log0").state, MemberState::online);
    EXPECT_EQ(trial.status().uncommitted_chunks, 0);

    trial.write_at_random(10);
    EXPECT_GT(trial.status().commits.unlogged, 0);
    trial.replace("log0");
    EXPECT_EQ(trial.status().state, ArrayState::online);
    trial.fill_and_log();
    trial.verify_without({"ssd2"});
  }
}

TEST(LostMembers, WithNoLogDeviceEveryWriteIsFullyProtected) {
  Trial trial({.logs = 0});
  trial.fill();
  trial.write_at_random(20);
  trial.flush();
  trial.verify_without({"ssd0", "ssd3"});
}

TEST(LostMembers, CommitUnderWayDoesNotWriteOffSsdsThatTheLogCannotDoWithout) {
  for (std::uint64_t turns = 1; turns < 40; ++turns) {
    Trial trial({.data = 1, .ssd_bytes = 512 << 10});
    require(trial.await(trial.service().offline("log1")), "offline");
    trial.write_chunk(0);
    Task<Result<>> commit = trial.service().commit();
    trial.hosts.submit({Operation::write, 0, 4 * kChunkSectors});
    trial.hosts.errors_allowed = true;
    trial.unplug({"ssd1", "ssd2"});
    trial.arm_crash(Crash::process, turns);
    std::ignore = trial.await(std::move(commit));

    trial.crash(Crash::process);
    trial.model.crash(Survives::power_cut);
    for (const char* path : {"ssd1", "ssd2"}) trial.disk(path).faults = {};
    trial.start_and_verify();
  }
}

void fault_by_a_brief_outage(Trial& trial) {
  const std::vector<std::string> lost{"ssd3", "ssd4", "ssd5"};
  trial.unplug(lost);
  trial.hosts.errors_allowed = true;
  trial.on_chunks(Operation::write, 0, 32);
  EXPECT_EQ(trial.status().state, ArrayState::faulted);
  for (const std::string& path : lost) trial.disk(path).faults.absent = false;
}

TEST(LostMembers, ClearWaitsForMembersThatStillSitOnOperationsAndThenStartsWithoutThem) {
  for (const Time last_hang : {Time(8s), Time(60s)}) {
    Trial trial;
    trial.fill_and_log();
    const Time began = trial.machine.now;
    for (const char* path : {"ssd0", "ssd1"}) trial.disk(path).faults.hung_until = began + 8s;
    trial.disk("ssd2").faults.hung_until = began + last_hang;
    fault_by_a_brief_outage(trial);

    trial.model.crash(Survives::power_cut);
    const Result<> cleared = trial.await(trial.service().clear());
    ASSERT_TRUE(cleared) << cleared.error().message;
    trial.hosts.errors_allowed = false;
    trial.verify();
    trial.pause(last_hang);
    trial.verify();
  }
}

TEST(LostMembers, ClearWhileEveryMemberHangsSaysSo) {
  Trial trial;
  trial.fill();
  fault_by_a_brief_outage(trial);
  for (const auto& [path, disk] : trial.machine.paths)
    disk->faults.hung_until = trial.machine.now + 5min;
  EXPECT_THAT(trial.await(trial.service().clear()).error().message, HasSubstr("no answer"));
}

TEST(LostMembers, RecoveryThatIsRepeatedWithoutAFailedMemberDoesNotTripOverAHungOne) {
  Trial trial;
  trial.crash(Crash::power);
  trial.disk("ssd1").faults.hung_until = trial.machine.now + 6s;
  trial.disk("log0").faults.flush_error = 1;
  trial.start_and_verify();
  EXPECT_EQ(trial.status().failures_tolerated, 0);
}

}  // namespace
}  // namespace eplog::sim
