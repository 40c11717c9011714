// Members that die, vanish, hang or come back.
#include <bit>
#include <cerrno>

#include "sim/cases/test_array.h"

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
      TestArray array(scenario, set);
      std::vector<std::string> lost;
      for (unsigned member = 0; member < ssds + logs; ++member) {
        if ((set >> member & 1U) == 0) continue;
        lost.push_back(member < ssds ? array.options.ssds[member]
                                     : array.options.logs[member - ssds]);
      }
      array.fill_and_log();
      test(array, lost);
      EXPECT_EQ(array.status().state, ArrayState::degraded);
      array.write_at_random(8);
      array.flush();
      array.cut_power_and_verify();
    }
  }
};

TEST_P(EverySetOfLostMembers, InAPowerCutDuringWritesLosesNothingFlushed) {
  for_each_set([](TestArray& array, const std::vector<std::string>& lost) {
    array.load(12, Workload::Mix::small_writes);
    array.finish_load();
    array.hosts.submit({Operation::write, 5, 20});
    array.verify_without(lost);
  });
}

TEST_P(EverySetOfLostMembers, WhileServingFailsNoCommand) {
  for_each_set([](TestArray& array, const std::vector<std::string>& lost) {
    array.unplug(lost);
    array.sweep(Operation::read, 512);
    array.write_at_random(8);
    array.flush();
    array.cut_power_and_verify();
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
      TestArray array;
      array.fill();
      require(array.stop(), "stop");
      const Medium old_copy = array.disk(path).medium;
      require(array.start(), "start");
      array.fill_and_log();
      array.crash(Crash::power);
      array.disk(path).medium = old_copy;
      std::ranges::rotate(array.options.ssds, array.options.ssds.begin() + turn);
      std::ranges::rotate(array.options.logs, array.options.logs.begin() + turn % 2);

      require(array.start(), "start");
      EXPECT_EQ(array.member(path).state, MemberState::stale) << path;
      array.reset_counters();
      array.verify();
      EXPECT_EQ(array.disk(path).counters.reads, 0);

      array.start_replace(path, path);
      array.wait_for_repairs();
      EXPECT_EQ(array.status().state, ArrayState::online);
      array.verify_without({"ssd1", "ssd2"});
    }
  }
}

TEST(LostMembers, TooManyDroppingOutFailsCommandsUntilTheyAllReturn) {
  const std::vector<std::string> lost{"ssd0", "ssd2", "ssd5"};
  TestArray array;
  array.fill_and_log();
  array.unplug(lost);
  array.hosts.errors_allowed = true;
  array.write_at_random(40);
  EXPECT_EQ(array.on_chunks(Operation::read, 0), Outcome::faulted);
  EXPECT_EQ(array.status().state, ArrayState::faulted);

  array.crash(Crash::power);
  const Result<> without_them = array.start();
  ASSERT_FALSE(without_them);
  EXPECT_EQ(without_them.error().code, ErrorCode::faulted);

  for (const std::string& path : lost) array.disk(path).faults = {};
  array.cut_power_and_verify();
}

TEST(LostMembers, FaultedArrayStartsByItselfWhenTheyReturnIfAskedToRetry) {
  TestArray array;
  array.fill_and_log();
  array.crash(Crash::power);
  array.unplug({"ssd0", "ssd1", "ssd2"});
  ASSERT_FALSE(array.start({.retry = true}));
  array.disk("ssd1").faults = {};
  array.pause(30s);
  ASSERT_EQ(array.status().state, ArrayState::degraded);
  array.verify();
}

TEST(LostMembers, HungMemberIsTakenOutAfterTheTimeoutAndItsLateWritesHarmNothing) {
  for (const char* path : {"ssd1", "log0"}) {
    TestArray array;
    array.fill_and_log();
    const Time began = array.machine.now;
    array.disk(path).faults.hung_until = began + 60s;
    array.write_at_random(60);
    array.flush();
    EXPECT_GE(array.machine.now - began, 5s);
    EXPECT_LT(array.machine.now - began, 6s);
    EXPECT_EQ(array.member(path).state, MemberState::failed);

    array.fill_and_log();
    array.pause(70s);
    array.verify();
    array.verify_without({"ssd4"});
  }
}

TEST(LostMembers, FailedFlushIsNeverRetriedIntoSuccess) {
  TestArray array;
  array.write_chunk(0);
  array.disk("log0").faults = {.error = EIO, .flush_error = 1};
  array.flush();
  array.disk("log0").faults = {};
  array.pause(1min);
  EXPECT_EQ(array.member("log0").state, MemberState::failed);
  EXPECT_TRUE(array.reported(EventKind::member_failed));
  array.cut_power_and_verify();
  EXPECT_NE(array.member("log0").state, MemberState::online);
}

TEST(LostMembers, ArrayOutlivesItsOnlyLogDeviceAndGetsANewOne) {
  const std::vector<void (*)(Disk&)> losses{
      [](Disk& disk) { disk.faults.absent = true; }, wipe,
      [](Disk& disk) { disk.medium.resize(disk.medium.size_bytes() / 2); }};
  for (const auto lose : losses) {
    TestArray array({.parity = 1, .logs = 1});
    array.fill_and_log();
    array.crash(Crash::power);
    lose(array.disk("log0"));
    array.start_and_verify();
    EXPECT_NE(array.member("log0").state, MemberState::online);
    EXPECT_EQ(array.status().uncommitted_chunks, 0);

    array.write_at_random(10);
    EXPECT_GT(array.status().commits.unlogged, 0);
    array.replace("log0");
    EXPECT_EQ(array.status().state, ArrayState::online);
    array.fill_and_log();
    array.verify_without({"ssd2"});
  }
}

TEST(LostMembers, WithNoLogDeviceEveryWriteIsFullyProtected) {
  TestArray array({.logs = 0});
  array.fill();
  array.write_at_random(20);
  array.flush();
  array.verify_without({"ssd0", "ssd3"});
}

TEST(LostMembers, CommitUnderWayDoesNotWriteOffSsdsThatTheLogCannotDoWithout) {
  for (std::uint64_t turns = 1; turns < 40; ++turns) {
    TestArray array({.data = 1, .ssd_bytes = 512 << 10});
    require(array.await(array.service().offline("log1")), "offline");
    array.write_chunk(0);
    Task<Result<>> commit = array.service().commit();
    array.hosts.submit({Operation::write, 0, 4 * kChunkSectors});
    array.hosts.errors_allowed = true;
    array.unplug({"ssd1", "ssd2"});
    array.arm_crash(Crash::process, turns);
    std::ignore = array.await(std::move(commit));

    array.crash(Crash::process);
    array.model.crash(Survives::power_cut);
    for (const char* path : {"ssd1", "ssd2"}) array.disk(path).faults = {};
    array.start_and_verify();
  }
}

void fault_by_a_brief_outage(TestArray& array) {
  const std::vector<std::string> lost{"ssd3", "ssd4", "ssd5"};
  array.unplug(lost);
  array.hosts.errors_allowed = true;
  array.on_chunks(Operation::write, 0, 32);
  EXPECT_EQ(array.status().state, ArrayState::faulted);
  for (const std::string& path : lost) array.disk(path).faults.absent = false;
}

TEST(LostMembers, ClearWaitsForMembersThatStillSitOnOperationsAndThenStartsWithoutThem) {
  for (const Time last_hang : {Time(8s), Time(60s)}) {
    TestArray array;
    array.fill_and_log();
    const Time began = array.machine.now;
    for (const char* path : {"ssd0", "ssd1"}) array.disk(path).faults.hung_until = began + 8s;
    array.disk("ssd2").faults.hung_until = began + last_hang;
    fault_by_a_brief_outage(array);

    array.model.crash(Survives::power_cut);
    const Result<> cleared = array.await(array.service().clear());
    ASSERT_TRUE(cleared) << cleared.error().message;
    array.hosts.errors_allowed = false;
    array.verify();
    array.pause(last_hang);
    array.verify();
  }
}

TEST(LostMembers, ClearWhileEveryMemberHangsSaysSo) {
  TestArray array;
  array.fill();
  fault_by_a_brief_outage(array);
  for (const auto& [path, disk] : array.machine.paths)
    disk->faults.hung_until = array.machine.now + 5min;
  EXPECT_THAT(array.await(array.service().clear()).error().message, HasSubstr("no answer"));
}

TEST(LostMembers, RecoveryThatIsRepeatedWithoutAFailedMemberDoesNotTripOverAHungOne) {
  TestArray array;
  array.crash(Crash::power);
  array.disk("ssd1").faults.hung_until = array.machine.now + 6s;
  array.disk("log0").faults.flush_error = 1;
  array.start_and_verify();
  EXPECT_EQ(array.status().failures_tolerated, 0);
}

}  // namespace
}  // namespace eplog::sim
