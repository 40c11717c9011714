// Which devices an array takes, and which it refuses.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

TEST(Opening, ShuffledDeviceNamesDoNotMatter) {
  Trial trial;
  trial.fill_and_log();
  trial.crash(Crash::power);
  std::map<std::string, Disk*>& paths = trial.machine.paths;
  std::swap(paths["ssd0"], paths["ssd4"]);
  std::swap(paths["ssd1"], paths["log0"]);
  trial.start_and_verify();
  EXPECT_EQ(trial.status().state, ArrayState::online);
  EXPECT_EQ(trial.member("ssd1").role, Role::log);
}

TEST(Opening, AnotherArraysDiskCountsAsMissingAndIsNeverWritten) {
  for (const char* path : {"ssd0", "ssd3", "log1"}) {
    Trial other({}, 2);
    other.fill();
    require(other.stop(), "stop");

    Trial trial;
    trial.fill_and_log();
    trial.crash(Crash::power);
    trial.disk(path).medium = other.disk(path).medium;
    trial.reset_counters();
    trial.start_and_verify();
    EXPECT_EQ(trial.member(path).state, MemberState::missing);

    trial.fill_and_log();
    const Result<> replaced = trial.await(trial.service().start_replace(path, path, false));
    ASSERT_FALSE(replaced);
    EXPECT_EQ(replaced.error().code, ErrorCode::occupied);
    require(trial.stop(), "stop");
    EXPECT_EQ(trial.disk(path).counters.writes, 0);
    EXPECT_EQ(trial.disk(path).counters.discarded_bytes, 0);
  }
}

TEST(Opening, RefusesAnArrayWhoseMapDoesNotFitInMemory) {
  Trial trial({.ssd_bytes = 16 << 20});
  EXPECT_EQ(trial.created.memory_available_bytes, trial.machine.memory_bytes);
  trial.fill();

  require(trial.stop(), "stop");

  for (std::uint64_t* limit : {&trial.machine.memory_bytes, &trial.options.memory_limit_bytes}) {
    const std::uint64_t before = std::exchange(*limit, 256 << 20);
    const Result<> started = trial.start();
    ASSERT_FALSE(started);
    EXPECT_EQ(started.error().code, ErrorCode::no_memory);
    const std::string need =
        fmt::format("needs {} MiB", divide_up(trial.created.memory_when_full_bytes, 1 << 20));
    EXPECT_THAT(started.error().message, testing::AllOf(HasSubstr(need), HasSubstr(" 256 MiB")));
    *limit = before;
  }
  trial.options.memory_limit_bytes = trial.created.memory_when_full_bytes;
  trial.start_and_verify();
}

TEST(Opening, SecondProcessIsRefusedAndDisturbsNothing) {
  Trial trial;
  trial.fill_and_log();
  Process second(trial.machine);
  Loop loop(second);
  Service service(loop, trial.options, {});
  const Result<Identity> opened = loop.run(service.open());
  ASSERT_FALSE(opened);
  EXPECT_EQ(opened.error().code, ErrorCode::busy);
  EXPECT_THAT(opened.error().message, HasSubstr("ssd0"));
  while (loop.has_pending_io()) loop.turn();

  const Result<CreateReport> created = create(trial.options, {.force = true}, &second);
  ASSERT_FALSE(created);
  EXPECT_EQ(created.error().code, ErrorCode::busy);
  trial.cut_power_and_verify();
}

TEST(Opening, OneDeviceUnderTwoNamesIsRefusedWithBothNames) {
  Trial trial;
  require(trial.stop(), "stop");
  trial.machine.paths["alias"] = &trial.disk("ssd1");
  trial.options.ssds.back() = "alias";
  const auto names_both = testing::AllOf(HasSubstr("alias"), HasSubstr("ssd1"));
  trial.reset_counters();

  const Result<> started = trial.start();
  ASSERT_FALSE(started);
  EXPECT_THAT(started.error().message, names_both);
  Process process(trial.machine);
  const Result<CreateReport> created = create(trial.options, {.force = true}, &process);
  ASSERT_FALSE(created);
  EXPECT_THAT(created.error().message, names_both);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::writes), 0);
}

}  // namespace
}  // namespace eplog::sim
