// What reaches the devices, and when: the point of elastic parity logging.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

Scenario committing(CommitOptions commit) {
  Scenario scenario{.ssd_bytes = 8 << 20, .log_bytes = 8 << 20};
  scenario.options.commit = commit;
  return scenario;
}

// Commits by idleness, by count, for space and on request.
std::vector<std::uint64_t> commits_by_trigger(TestArray& array) {
  const CommitCounts counts = array.status().commits;
  return {counts.idle, counts.write_count, counts.space, counts.request};
}

TEST(Traffic, AlignedSmallWriteReadsNothingAndWritesNoParityToAnSsd) {
  TestArray array;
  array.fill();
  array.reset_counters();
  array.write_chunk(5);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 0);
  EXPECT_EQ(array.total(array.options.logs, &DiskCounters::reads), 0);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), kMinChunkBytes);
  for (const std::string& log : array.options.logs) EXPECT_EQ(array.disk(log).counters.writes, 1);
}

TEST(Traffic, WriteSmallerThanAChunkReadsThatChunkAlone) {
  TestArray array;
  array.fill();
  array.reset_counters();
  array.run({Operation::write, 43, 1});
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::read_bytes), kMinChunkBytes);
}

TEST(Traffic, FirstWriteOfWholeStripesNeedsNoLogChunks) {
  TestArray array;
  array.reset_counters();
  array.on_chunks(Operation::write, 0, 16);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), 24 * kMinChunkBytes);
  EXPECT_LE(array.disk("log0").counters.written_bytes, kMinChunkBytes);
}

// Writes to the range wait until all of it is staged, and so for every batch but the last few.
TEST(Traffic, UnmapFillsBatchesByTheirHeadersAndNotAsIfItWereData) {
  TestArray array({.ssd_bytes = 8 << 20, .log_bytes = 80 << 20});
  array.fill();
  array.reset_counters();
  array.on_chunks(Operation::unmap, 0, 2048);
  EXPECT_EQ(array.disk("log0").counters.writes, 1);
}

TEST(Traffic, CopiesOfShortHeadersBringOnNoCommitAndOutlastEveryLogDevice) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    TestArray array(committing({.write_count = 0, .idle = 0s}), seed);
    for (std::uint64_t write = 0; write < 150 + seed; ++write) {  // The rings have 96 blocks.
      array.write_chunk(write % 3);
      array.flush();
    }
    EXPECT_EQ(array.status().commits.space, 0);
    array.arm_crash(Crash::power, 2 + seed);
    array.run({Operation::write, 0, kChunkSectors, 0, true});
    array.disarm_crash();
    array.verify_without(array.options.logs);
  }
}

TEST(Traffic, FlushCopiesHeadersToOneSsdUnlessThereIsAnExtraLogDevice) {
  for (const unsigned logs : {2, 3}) {
    TestArray array({.logs = logs});
    array.write_chunk(5);
    array.reset_counters();
    array.flush();
    EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), logs == 2 ? 4096 : 0);
  }
}

TEST(Traffic, ConcurrentFlushesShareRounds) {
  TestArray array;
  array.reset_counters();
  for (std::uint64_t chunk = 0; chunk < 16; ++chunk) {
    array.hosts.submit({Operation::write, 3 * chunk * kChunkSectors, kChunkSectors, 0, true});
  }
  array.drain();
  EXPECT_LE(array.disk("log0").counters.flushes, 3);
}

TEST(Traffic, HealthyCommitReadsNoLogDevice) {
  TestArray array;
  array.fill_and_log();
  array.reset_counters();
  array.commit();
  EXPECT_GT(array.total(array.options.ssds, &DiskCounters::reads), 0);
  EXPECT_EQ(array.total(array.options.logs, &DiskCounters::reads), 0);
  EXPECT_EQ(array.status().uncommitted_chunks, 0);
}

TEST(Traffic, LogDevicesAreOnlyAppendedTo) {
  TestArray array;
  array.fill();
  std::vector<Extent> writes;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (disk.name == "log0" && io.kind == Io::Kind::write) writes.push_back({io.offset, io.length});
  };
  for (int round = 0; round < 10; ++round) array.write_at_random(200);
  array.machine.on_submit = nullptr;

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
            2 * array.disk("log0").counters.written_bytes / array.created.log_capacity_bytes);
}

TEST(CommitTrigger, IdlenessAlone) {
  TestArray array(committing({.write_count = 0, .idle = 10s}));
  for (std::uint64_t chunk = 0; chunk < 3; ++chunk) {
    array.write_chunk(chunk);
    array.pause(9s);
  }
  EXPECT_EQ(array.status().uncommitted_chunks, 3);
  array.pause(2s);
  EXPECT_EQ(array.status().uncommitted_chunks, 0);
  array.pause(60s);
  EXPECT_THAT(commits_by_trigger(array), testing::ElementsAre(1, 0, 0, 0));
}

TEST(CommitTrigger, WriteCountAlone) {
  TestArray array(committing({.write_count = 10, .idle = 0s}));
  for (std::uint64_t chunk = 0; chunk < 10; ++chunk) {
    EXPECT_EQ(array.status().uncommitted_chunks, chunk);
    array.write_chunk(chunk);
    array.pause(60s);
  }
  EXPECT_THAT(commits_by_trigger(array), testing::ElementsAre(0, 1, 0, 0));
}

TEST(CommitTrigger, LowSpaceAloneOnTheSsdsOrInTheLog) {
  for (const bool small_log : {true, false}) {
    Scenario scenario = committing({.write_count = 0, .idle = 0s});
    (small_log ? scenario.log_bytes : scenario.ssd_bytes) = 512 << 10;
    TestArray array(scenario);
    for (int round = 0; round < 300; ++round) array.write_chunk(0);
    EXPECT_THAT(commits_by_trigger(array), testing::ElementsAre(0, 0, testing::Gt(0), 0));
  }
}

TEST(CommitTrigger, RequestAlone) {
  TestArray array(committing({.write_count = 0, .idle = 0s}));
  array.write_chunk(0);
  array.pause(600s);
  EXPECT_EQ(array.status().uncommitted_chunks, 1);
  array.commit();
  EXPECT_THAT(commits_by_trigger(array), testing::ElementsAre(0, 0, 0, 1));
}

TEST(CommitTrigger, LostSsdSoThatDegradedReadsLeaveTheLogDevices) {
  TestArray array(committing({.write_count = 0, .idle = 0s}));
  array.write_chunk(0);
  array.unplug({array.locate(0).disk->name});
  array.write_chunk(0);
  array.pause(1s);
  EXPECT_GT(array.status().commits.repair, 0);
  array.reset_counters();
  array.on_chunks(Operation::read, 0);
  EXPECT_EQ(array.total(array.options.logs, &DiskCounters::reads), 0);
}

}  // namespace
}  // namespace eplog::sim
