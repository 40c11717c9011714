// flush = fast: what a flush waits for, and what a crash and a loss can each cost.

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr Time kLogLatency = 20ms;

class FastFlush : public testing::Test {
 protected:
  static Scenario scenario() {
    Scenario fast{.ssd_bytes = 16 << 20, .log_bytes = 16 << 20};
    fast.options.size_bytes = 1 << 20;
    fast.options.cache.flush = FlushMode::fast;
    return fast;
  }

  void SetUp() override {
    for (const std::string& ssd : array.options.ssds) array.disk(ssd).latency = 50us;
    for (const std::string& log : array.options.logs) array.disk(log).latency = kLogLatency;
    array.fill();
    write_and_flush(0);  // Its write waits for the log, which has no flush under way yet.
  }

  Time write_and_flush(std::uint64_t chunk) {
    const Time began = array.machine.now;
    array.write_chunk(chunk);
    array.flush();
    return array.machine.now - began;
  }
  void hang_logs(Time duration) {
    for (const std::string& log : array.options.logs)
      array.disk(log).faults.hung_until = array.machine.now + duration;
  }
  // Leaves chunks 1 to 8 flushed on the SSDs, and unknown to the log devices.
  void get_ahead_of_the_log() {
    hang_logs(200ms);
    for (std::uint64_t chunk = 1; chunk <= 8; ++chunk) write_and_flush(chunk);
    ASSERT_GT(array.status().flush.lag, 0us);
  }

  TestArray array{scenario()};
};

TEST_F(FastFlush, HostsWaitForNeitherTheLogsFlushNorItsAppend) {
  hang_logs(200ms);
  Time waited{};
  for (std::uint64_t chunk = 1; chunk <= 8; ++chunk) waited += write_and_flush(chunk);
  EXPECT_LT(waited, 100ms);
}

TEST_F(FastFlush, RecordsThatWaitedGoToTheLogTogether) {
  array.reset_counters();
  get_ahead_of_the_log();
  array.pause(2s);
  EXPECT_LT(array.disk(array.options.logs[0]).counters.writes, 8);
  EXPECT_EQ(array.status().flush.lag, 0us);
  EXPECT_GT(array.status().flush.longest_lag, 100ms);
}

TEST_F(FastFlush, PowerCutAloneLosesNothingAndReportsNothing) {
  get_ahead_of_the_log();
  array.cut_power_and_verify();
  EXPECT_FALSE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, PowerCutThatTakesEveryLogDeviceLosesNothing) {
  get_ahead_of_the_log();
  array.verify_without(array.options.logs);
  EXPECT_FALSE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, ProcessCrashLosesNoWriteThatOutranTheLog) {
  get_ahead_of_the_log();
  array.write_chunk(9);
  array.crash(Crash::process);
  array.start_and_verify();
}

TEST_F(FastFlush, StartWaitsForASlowSsdThatMayHaveTheOnlyCopy) {
  get_ahead_of_the_log();
  array.crash(Crash::power);
  array.locate(4).disk->faults.hung_until = array.machine.now + 20s;
  array.start_and_verify();
  EXPECT_FALSE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, StartWaitsForAnSsdThatFallsSilentOverItsRoots) {
  get_ahead_of_the_log();
  array.crash(Crash::power);
  array.release();
  Disk& slow = *array.locate(4).disk;
  array.machine.on_submit = [&](const Disk& target, const Io& io) {
    for (const std::uint64_t anchor : possible_anchors(slow.medium.size_bytes())) {
      if (&target == &slow && io.offset == root_offset(anchor, 0) &&
          slow.faults.hung_until == Time())
        slow.faults.hung_until = array.machine.now + 20s;
    }
  };
  array.start_and_verify();
  array.machine.on_submit = nullptr;
  EXPECT_NE(slow.faults.hung_until, Time());
  EXPECT_FALSE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, FlushWithNothingNewWaitsForTheLogOnceAnSsdIsLost) {
  get_ahead_of_the_log();
  array.unplug({array.locate(4).disk->name});
  array.on_chunks(Operation::read, 9, 8);
  array.flush();
  EXPECT_EQ(array.status().flush.lag, 0us);
}

TEST_F(FastFlush, WriteThatOutrunsTheLogKeepsNoBufferThatWasHandedOver) {
  get_ahead_of_the_log();
  struct alignas(kPageBytes) Page {
    std::array<std::byte, kPageBytes> bytes{std::byte{1}};
  };
  const auto page = std::make_shared<Page>();
  Request write{
      .operation = Operation::write, .length = kPageBytes, .data = page->bytes, .memory = page};
  const Task<> task = array.service().execute(write);
  while (!task.done()) array.pause(100us);
  write.memory.reset();
  ASSERT_GT(array.status().flush.lag, 0us);
  EXPECT_EQ(page.use_count(), 1);
}

TEST_F(FastFlush, LostSsdsAloneLoseNothing) {
  get_ahead_of_the_log();
  array.unplug({array.options.ssds[1], array.options.ssds[2]});
  array.verify();
  array.commit();
  array.cut_power_and_verify();
}

TEST_F(FastFlush, BothTogetherShowAnEarlierMomentAndSaySoUntilCleared) {
  get_ahead_of_the_log();
  const std::vector<Value> flushed = array.model.latest(0, array.model.sectors());
  array.verify_without({array.locate(4).disk->name});
  EXPECT_FALSE(std::ranges::equal(array.hosts.seen(), flushed));
  EXPECT_TRUE(array.reported(EventKind::data_lost));

  require(array.stop(), "stop");
  require(array.start(), "start");
  EXPECT_TRUE(array.status().flush.may_be_taken_back);
  require(array.await(array.service().clear()), "clear");
  EXPECT_FALSE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, SilentDamageIsReportedIfALaterRecordTellsOfTheFlush) {
  get_ahead_of_the_log();
  array.crash(Crash::power);
  array.locate(4).flip_bit();
  array.start_and_verify();
  EXPECT_TRUE(array.status().flush.may_be_taken_back);
}

TEST_F(FastFlush, BothTogetherLoseNothingOnceTheLogHasCaughtUp) {
  get_ahead_of_the_log();
  array.pause(2s);
  array.model.log_caught_up(array.model.tick());
  array.verify_without({array.options.ssds[1], array.options.ssds[2]});
}

TEST_F(FastFlush, AtTheBoundOfTheLagFlushesWaitForTheLog) {
  const Time began = array.machine.now;
  hang_logs(2s);
  write_and_flush(1);
  array.pause(300ms);
  array.flush();  // Even one with nothing new to flush.
  EXPECT_GE(array.machine.now - began, 2s);
  EXPECT_EQ(array.status().flush.lag, 0us);
}

TEST_F(FastFlush, WhileAnSsdIsLostFlushesAreFull) {
  require(array.await(array.service().offline(array.options.ssds[0])), "offline");
  array.commit();
  for (std::uint64_t chunk = 1; chunk <= 8; ++chunk) {
    write_and_flush(chunk);
    EXPECT_EQ(array.status().flush.lag, 0us);
  }
}

TEST(FastFlushOptions, MirrorSchemeIsRefused) {
  Scenario mirror{.logs = 3};
  mirror.options.scheme = Scheme::mirror;
  TestArray array(mirror);
  require(array.stop(), "stop");
  array.options.scheme.reset();
  array.options.cache.flush = FlushMode::fast;
  const Result<> started = array.start();
  ASSERT_FALSE(started);
  EXPECT_THAT(started.error().message, HasSubstr("flush = fast needs scheme = elastic"));
}

}  // namespace
}  // namespace eplog::sim
