// The buffered cache mode: what it saves, and the bounds on what it risks.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kBufferBytes = 256 << 10;

Scenario buffered() {
  Scenario scenario{.ssd_bytes = 8 << 20, .log_bytes = 8 << 20};
  scenario.options.cache = {CacheMode::buffered, kBufferBytes, 3s};
  return scenario;
}

// Crashes the process, and returns how many bytes of acknowledged writes that cost.
std::uint64_t bytes_lost_in(Trial& trial, Crash crash) {
  const std::vector<Value> written = trial.model.latest(0, trial.model.sectors());
  trial.crash(crash);
  trial.start_and_verify();
  std::uint64_t lost = 0;
  for (std::size_t sector = 0; sector < written.size(); ++sector) {
    if (trial.hosts.seen()[sector] != written[sector]) lost += kSectorBytes;
  }
  return lost;
}

TEST(Buffered, OverwritesMergeInMemory) {
  Trial trial(buffered());
  trial.reset_counters();
  for (int round = 0; round < 100; ++round) trial.write_chunk(7);
  trial.on_chunks(Operation::read, 7);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::writes), 0);
  trial.pause(4s);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::written_bytes), kMinChunkBytes);
}

TEST(Buffered, ChunkThatIsRewrittenAllTheTimeStillLeavesMemoryByAge) {
  Trial trial(buffered());
  trial.reset_counters();
  for (int round = 0; round < 7; ++round) {
    trial.write_chunk(7);
    trial.pause(450ms);
  }
  EXPECT_GT(trial.total(trial.options.ssds, &DiskCounters::writes), 0);
}

TEST(Buffered, CrashLosesNothingOlderThanTheBufferAge) {
  Trial trial(buffered());
  trial.write_at_random(10);
  trial.pause(3100ms);
  EXPECT_EQ(bytes_lost_in(trial, Crash::process), 0);
}

TEST(Buffered, CrashLosesABoundedAmountHoweverSlowTheDevices) {
  Trial trial(buffered());
  for (const auto& [path, disk] : trial.machine.paths) disk->latency = 50ms;
  for (std::uint64_t chunk = 0; chunk < 2000; ++chunk) trial.write_chunk(3 * chunk);
  const std::uint64_t lost = bytes_lost_in(trial, Crash::process);
  EXPECT_GT(lost, 0);
  EXPECT_LE(lost, 9 * kBufferBytes);  // One buffer fills while at most eight are written.
}

TEST(Buffered, RisksNoMoreWhenLaterWritesOvertakeOneThatIsStuck) {
  Trial trial(buffered());
  Disk& log = trial.disk("log0");
  log.faults.hung_until = trial.machine.now + 4s;
  unsigned appends = 0;
  trial.machine.on_submit = [&](const Disk& disk, const Io&) {
    if (&disk == &log && ++appends == 2) log.faults = {};
  };
  for (std::uint64_t chunk = 0; chunk < 1000 && trial.hosts.in_flight() == 0; ++chunk) {
    trial.hosts.submit({Operation::write, 3 * chunk * kChunkSectors, kChunkSectors});
    trial.pause(500us);
  }
  trial.machine.on_submit = nullptr;
  EXPECT_LE(trial.hosts.answers * kMinChunkBytes, 9 * kBufferBytes);
}

TEST(Buffered, FlushForceUnitAccessAndStopEachDrainIt) {
  Trial trial(buffered());
  trial.write_at_random(10);
  trial.flush();
  EXPECT_EQ(bytes_lost_in(trial, Crash::power), 0);

  trial.run({.operation = Operation::write, .first = 3, .count = 20, .durable = true});
  EXPECT_EQ(bytes_lost_in(trial, Crash::power), 0);

  trial.write_at_random(10);
  require(trial.stop(), "stop");
  EXPECT_EQ(bytes_lost_in(trial, Crash::power), 0);
}

TEST(Buffered, WriteKeepsThePromiseOfTheModeInWhichItWasSubmitted) {
  for (const auto& [mode, crash] : {std::pair(CacheMode::write_through, Crash::power),
                                    std::pair(CacheMode::write_back, Crash::process)}) {
    Trial trial;
    trial.fill();
    trial.set_cache_mode(mode);
    trial.hosts.submit({Operation::write, 1, 1});  // It has to read its chunk first.
    trial.set_cache_mode(CacheMode::buffered);
    trial.drain();
    EXPECT_EQ(bytes_lost_in(trial, crash), 0);
  }
}

}  // namespace
}  // namespace eplog::sim
