// Which devices an array takes, and which it refuses.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

TEST(Opening, ShuffledDeviceNamesDoNotMatter) {
  TestArray array;
  array.fill_and_log();
  array.crash(Crash::power);
  std::map<std::string, Disk*>& paths = array.machine.paths;
  std::swap(paths["ssd0"], paths["ssd4"]);
  std::swap(paths["ssd1"], paths["log0"]);
  array.start_and_verify();
  EXPECT_EQ(array.status().state, ArrayState::online);
  EXPECT_EQ(array.member("ssd1").role, Role::log);
}

TEST(Opening, AnotherArraysDiskCountsAsMissingAndIsNeverWritten) {
  for (const char* path : {"ssd0", "ssd3", "log1"}) {
    TestArray other({}, 2);
    other.fill();
    require(other.stop(), "stop");

    TestArray array;
    array.fill_and_log();
    array.crash(Crash::power);
    array.disk(path).medium = other.disk(path).medium;
    array.reset_counters();
    array.start_and_verify();
    EXPECT_EQ(array.member(path).state, MemberState::missing);

    array.fill_and_log();
    const Result<> replaced = array.await(array.service().start_replace(path, path, false));
    ASSERT_FALSE(replaced);
    EXPECT_EQ(replaced.error().code, ErrorCode::occupied);
    require(array.stop(), "stop");
    EXPECT_EQ(array.disk(path).counters.writes, 0);
    EXPECT_EQ(array.disk(path).counters.discarded_bytes, 0);
  }
}

TEST(Opening, RefusesWithLessThanTheLeastMemoryThatCreateNamed) {
  TestArray array({.ssd_bytes = 16 << 20});
  EXPECT_EQ(array.created.memory_available_bytes, array.machine.memory_bytes);
  array.fill();

  require(array.stop(), "stop");

  for (std::uint64_t* limit : {&array.machine.memory_bytes, &array.options.memory_limit_bytes}) {
    const std::uint64_t before = std::exchange(*limit, 256 << 20);
    const Result<> started = array.start();
    ASSERT_FALSE(started);
    EXPECT_EQ(started.error().code, ErrorCode::no_memory);
    const std::string need =
        fmt::format("needs {} MiB", divide_up(array.created.memory_when_full_bytes, 1 << 20));
    EXPECT_THAT(started.error().message, testing::AllOf(HasSubstr(need), HasSubstr(" 256 MiB")));
    *limit = before;
  }
  array.options.memory_limit_bytes = array.created.memory_when_full_bytes;
  array.start_and_verify();
}

TEST(Opening, SecondProcessIsRefusedAndDisturbsNothing) {
  TestArray array;
  array.fill_and_log();
  Process second(array.machine);
  Loop loop(second);
  Service service(loop, array.options, {});
  const Result<Identity> opened = loop.run(service.open());
  ASSERT_FALSE(opened);
  EXPECT_EQ(opened.error().code, ErrorCode::busy);
  EXPECT_THAT(opened.error().message, HasSubstr("ssd0"));
  while (loop.has_pending_io()) loop.turn();

  const Result<CreateReport> created = create(array.options, {.force = true}, &second);
  ASSERT_FALSE(created);
  EXPECT_EQ(created.error().code, ErrorCode::busy);
  array.cut_power_and_verify();
}

TEST(Opening, OneDeviceUnderTwoNamesIsRefusedWithBothNames) {
  TestArray array;
  require(array.stop(), "stop");
  array.machine.paths["alias"] = &array.disk("ssd1");
  array.options.ssds.back() = "alias";
  const auto names_both = testing::AllOf(HasSubstr("alias"), HasSubstr("ssd1"));
  array.reset_counters();

  const Result<> started = array.start();
  ASSERT_FALSE(started);
  EXPECT_THAT(started.error().message, names_both);
  Process process(array.machine);
  const Result<CreateReport> created = create(array.options, {.force = true}, &process);
  ASSERT_FALSE(created);
  EXPECT_THAT(created.error().message, names_both);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::writes), 0);
}

}  // namespace
}  // namespace eplog::sim
