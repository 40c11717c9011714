// The buffered cache mode: what it saves, and the bounds on what it risks.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kBufferBytes = 256 << 10;

Scenario buffered() {
  Scenario scenario{.ssd_bytes = 8 << 20, .log_bytes = 8 << 20};
  scenario.options.cache = {CacheMode::buffered, kBufferBytes, 3s};
  return scenario;
}

// Crashes the process, and returns how many bytes of acknowledged writes that cost.
std::uint64_t bytes_lost_in(TestArray& array, Crash crash) {
  const std::vector<Value> written = array.model.latest(0, array.model.sectors());
  array.crash(crash);
  array.start_and_verify();
  std::uint64_t lost = 0;
  for (std::size_t sector = 0; sector < written.size(); ++sector) {
    if (array.hosts.seen()[sector] != written[sector]) lost += kSectorBytes;
  }
  return lost;
}

TEST(Buffered, OverwritesMergeInMemory) {
  TestArray array(buffered());
  array.reset_counters();
  for (int round = 0; round < 100; ++round) array.write_chunk(7);
  array.on_chunks(Operation::read, 7);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::writes), 0);
  array.pause(4s);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), kMinChunkBytes);
}

TEST(Buffered, ChunkThatIsRewrittenAllTheTimeStillLeavesMemoryByAge) {
  TestArray array(buffered());
  array.reset_counters();
  for (int round = 0; round < 7; ++round) {
    array.write_chunk(7);
    array.pause(450ms);
  }
  EXPECT_GT(array.total(array.options.ssds, &DiskCounters::writes), 0);
}

TEST(Buffered, CrashLosesNothingOlderThanTheBufferAge) {
  TestArray array(buffered());
  array.write_at_random(10);
  array.pause(3100ms);
  EXPECT_EQ(bytes_lost_in(array, Crash::process), 0);
}

TEST(Buffered, CrashLosesABoundedAmountHoweverSlowTheDevices) {
  TestArray array(buffered());
  for (const auto& [path, disk] : array.machine.paths) disk->latency = 50ms;
  for (std::uint64_t chunk = 0; chunk < 2000; ++chunk) array.write_chunk(3 * chunk);
  const std::uint64_t lost = bytes_lost_in(array, Crash::process);
  EXPECT_GT(lost, 0);
  EXPECT_LE(lost, 9 * kBufferBytes);  // One buffer fills while at most eight are written.
}

TEST(Buffered, RisksNoMoreWhenLaterWritesAndACommitOvertakeOneThatIsStuck) {
  Scenario scenario = buffered();
  scenario.options.commit.write_count = 560;
  TestArray array(scenario);
  Disk& log = array.disk("log0");
  log.faults.hung_until = array.machine.now + 4s;
  unsigned appends = 0;
  array.machine.on_submit = [&](const Disk& disk, const Io&) {
    if (&disk == &log && ++appends == 2) log.faults = {};
  };
  for (std::uint64_t chunk = 0; chunk < 1000 && array.hosts.in_flight() == 0; ++chunk) {
    array.hosts.submit({Operation::write, 3 * chunk * kChunkSectors, kChunkSectors});
    array.pause(500us);
  }
  array.machine.on_submit = nullptr;
  EXPECT_LE(array.hosts.answers * kMinChunkBytes, 9 * kBufferBytes);
}

TEST(Buffered, FlushForceUnitAccessAndStopEachDrainIt) {
  TestArray array(buffered());
  array.write_at_random(10);
  array.flush();
  EXPECT_EQ(bytes_lost_in(array, Crash::power), 0);

  array.run({.operation = Operation::write, .first = 3, .count = 20, .durable = true});
  EXPECT_EQ(bytes_lost_in(array, Crash::power), 0);

  array.write_at_random(10);
  require(array.stop(), "stop");
  EXPECT_EQ(bytes_lost_in(array, Crash::power), 0);
}

TEST(Buffered, WriteKeepsThePromiseOfTheModeInWhichItWasSubmitted) {
  for (const auto& [mode, crash] : {std::pair(CacheMode::write_through, Crash::power),
                                    std::pair(CacheMode::write_back, Crash::process)}) {
    TestArray array;
    array.fill();
    array.set_cache_mode(mode);
    array.hosts.submit({Operation::write, 1, 1});  // It has to read its chunk first.
    array.set_cache_mode(CacheMode::buffered);
    array.drain();
    EXPECT_EQ(bytes_lost_in(array, crash), 0);
  }
}

}  // namespace
}  // namespace eplog::sim
