// What reaches the devices, and when: the point of elastic parity logging.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

Scenario committing(CommitOptions commit) {
  Scenario scenario{.ssd_bytes = 8 << 20, .log_bytes = 8 << 20};
  scenario.options.commit = commit;
  return scenario;
}

// Commits by idleness, by count, for space and on request.
std::vector<std::uint64_t> commits_by_trigger(Trial& trial) {
  const CommitCounts counts = trial.status().commits;
  return {counts.idle, counts.write_count, counts.space, counts.request};
}

TEST(Traffic, AlignedSmallWriteReadsNothingAndWritesNoParityToAnSsd) {
  Trial trial;
  trial.fill();
  trial.reset_counters();
  trial.write_chunk(5);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::reads), 0);
  EXPECT_EQ(trial.total(trial.options.logs, &DiskCounters::reads), 0);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::written_bytes), kMinChunkBytes);
  for (const std::string& log : trial.options.logs) EXPECT_EQ(trial.disk(log).counters.writes, 1);
}

TEST(Traffic, WriteSmallerThanAChunkReadsThatChunkAlone) {
  Trial trial;
  trial.fill();
  trial.reset_counters();
  trial.run({Operation::write, 43, 1});
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::read_bytes), kMinChunkBytes);
}

TEST(Traffic, FirstWriteOfWholeStripesNeedsNoLogChunks) {
  Trial trial;
  trial.reset_counters();
  trial.on_chunks(Operation::write, 0, 16);
  EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::written_bytes), 24 * kMinChunkBytes);
  EXPECT_LE(trial.disk("log0").counters.written_bytes, kMinChunkBytes);
}

// Writes to the range wait until all of it is staged, and so for every batch but the last few.
TEST(Traffic, UnmapFillsBatchesByTheirHeadersAndNotAsIfItWereData) {
  Trial trial({.ssd_bytes = 8 << 20, .log_bytes = 80 << 20});
  trial.fill();
  trial.reset_counters();
  trial.on_chunks(Operation::unmap, 0, 2048);
  EXPECT_EQ(trial.disk("log0").counters.writes, 1);
}

TEST(Traffic, FlushCopiesHeadersToOneSsdUnlessThereIsAnExtraLogDevice) {
  for (const unsigned logs : {2, 3}) {
    Trial trial({.logs = logs});
    trial.write_chunk(5);
    trial.reset_counters();
    trial.flush();
    EXPECT_EQ(trial.total(trial.options.ssds, &DiskCounters::written_bytes), logs == 2 ? 512 : 0);
  }
}

TEST(Traffic, ConcurrentFlushesShareRounds) {
  Trial trial;
  trial.reset_counters();
  for (std::uint64_t chunk = 0; chunk < 16; ++chunk) {
    trial.hosts.submit({Operation::write, 3 * chunk * kChunkSectors, kChunkSectors, 0, true});
  }
  trial.drain();
  EXPECT_LE(trial.disk("log0").counters.flushes, 3);
}

TEST(Traffic, HealthyCommitReadsNoLogDevice) {
  Trial trial;
  trial.fill_and_log();
  trial.reset_counters();
  trial.commit();
  EXPECT_GT(trial.total(trial.options.ssds, &DiskCounters::reads), 0);
  EXPECT_EQ(trial.total(trial.options.logs, &DiskCounters::reads), 0);
  EXPECT_EQ(trial.status().uncommitted_chunks, 0);
}

TEST(Traffic, LogDevicesAreOnlyAppendedTo) {
  Trial trial;
  trial.fill();
  std::vector<Extent> writes;
  trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (disk.name == "log0" && io.kind == Io::Kind::write) writes.push_back({io.offset, io.length});
  };
  for (int round = 0; round < 10; ++round) trial.write_at_random(200);
  trial.machine.on_submit = nullptr;

  const std::uint64_t log_start = std::ranges::min(writes, {}, &Extent::offset).offset;
  unsigned wraps = 0;
  for (std::size_t index = 1; index < writes.size(); ++index) {
    if (writes[index].offset == log_start) {
      ++wraps;
    } else {
      ASSERT_EQ(writes[index].offset, writes[index - 1].offset + writes[index - 1].length);
    }
  }
  EXPECT_GE(wraps, 2);
  EXPECT_LE(wraps,
            2 * trial.disk("log0").counters.written_bytes / trial.created.log_capacity_bytes);
}

TEST(CommitTrigger, IdlenessAlone) {
  Trial trial(committing({.write_count = 0, .idle = 10s}));
  for (std::uint64_t chunk = 0; chunk < 3; ++chunk) {
    trial.write_chunk(chunk);
    trial.pause(9s);
  }
  EXPECT_EQ(trial.status().uncommitted_chunks, 3);
  trial.pause(2s);
  EXPECT_EQ(trial.status().uncommitted_chunks, 0);
  trial.pause(60s);
  EXPECT_THAT(commits_by_trigger(trial), testing::ElementsAre(1, 0, 0, 0));
}

TEST(CommitTrigger, WriteCountAlone) {
  Trial trial(committing({.write_count = 10, .idle = 0s}));
  for (std::uint64_t chunk = 0; chunk < 10; ++chunk) {
    EXPECT_EQ(trial.status().uncommitted_chunks, chunk);
    trial.write_chunk(chunk);
    trial.pause(60s);
  }
  EXPECT_THAT(commits_by_trigger(trial), testing::ElementsAre(0, 1, 0, 0));
}

TEST(CommitTrigger, LowSpaceAloneOnTheSsdsOrInTheLog) {
  for (const bool small_log : {true, false}) {
    Scenario scenario = committing({.write_count = 0, .idle = 0s});
    (small_log ? scenario.log_bytes : scenario.ssd_bytes) = 512 << 10;
    Trial trial(scenario);
    for (int round = 0; round < 300; ++round) trial.write_chunk(0);
    EXPECT_THAT(commits_by_trigger(trial), testing::ElementsAre(0, 0, testing::Gt(0), 0));
  }
}

TEST(CommitTrigger, RequestAlone) {
  Trial trial(committing({.write_count = 0, .idle = 0s}));
  trial.write_chunk(0);
  trial.pause(600s);
  EXPECT_EQ(trial.status().uncommitted_chunks, 1);
  trial.commit();
  EXPECT_THAT(commits_by_trigger(trial), testing::ElementsAre(0, 0, 0, 1));
}

TEST(CommitTrigger, LostSsdSoThatDegradedReadsLeaveTheLogDevices) {
  Trial trial(committing({.write_count = 0, .idle = 0s}));
  trial.write_chunk(0);
  trial.unplug({trial.locate(0).disk->name});
  trial.write_chunk(0);
  trial.pause(1s);
  EXPECT_GT(trial.status().commits.repair, 0);
  trial.reset_counters();
  trial.on_chunks(Operation::read, 0);
  EXPECT_EQ(trial.total(trial.options.logs, &DiskCounters::reads), 0);
}

}  // namespace
}  // namespace eplog::sim
