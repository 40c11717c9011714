// What deduplication saves, and what it must not cost.
#include "sim/cases/dedup_array.h"

namespace eplog::sim {
namespace {

TEST(Dedup, EqualChunksAreStoredOnceUntilTheLastIsGone) {
  DedupArray array(deduplicated());
  array.put(0, 10, 1);
  array.put(100, 10, 6);
  EXPECT_EQ(array.stored_chunks(), 15);
  EXPECT_EQ(array.status().mapped_bytes, 20 * kMinChunkBytes);
  EXPECT_EQ(array.dedup().duplicate_bytes, 5 * kMinChunkBytes);
  array.on_chunks(Operation::unmap, 0, 10);
  EXPECT_EQ(array.stored_chunks(), 10);
  array.audit();
  array.verify_without({array.options.ssds[1]});
  array.on_chunks(Operation::unmap, 100, 10);
  EXPECT_EQ(array.stored_chunks(), 0);
  array.audit();
}

TEST(Dedup, DuplicatesThatAreInFlightTogetherAreFound) {
  DedupArray array(deduplicated());
  array.put(0, 1, 1);
  array.commit();
  // Each first waits for a read, to confirm its one known chunk.
  for (std::uint64_t copy = 1; copy <= 8; ++copy) {
    array.hosts.submit(
        {Operation::write, copy * 16 * kChunkSectors, 16 * kChunkSectors, 0, false, 1});
  }
  array.drain();
  EXPECT_EQ(array.stored_chunks(), 16);
  array.verify();
}

TEST(Dedup, ChunkThatChangesWhileItIsComparedIsNotShared) {
  for (const Operation change : {Operation::write, Operation::unmap}) {
    DedupArray array(deduplicated());
    array.put(0, 1, 1);
    array.commit();
    array.hosts.submit({Operation::write, 50 * kChunkSectors, kChunkSectors, 0, false, 1});
    array.hosts.submit({change, 0, kChunkSectors});
    array.on_chunks(Operation::write, 100, 3);
    array.verify();
    array.audit();
  }
}

TEST(Dedup, CollidingFingerprintsCorruptNothing) {
  Scenario scenario = deduplicated();
  scenario.options.dedup.fingerprint_bits = 2;
  DedupArray array(scenario);
  array.fill();
  EXPECT_EQ(array.stored_chunks(), array.chunks());
  EXPECT_GT(array.dedup().false_matches, array.chunks() / 2);
  array.hosts.duplicate_percent = 50;
  array.load(300);
  array.finish_load();
  array.verify();
  array.audit();
}

TEST(Dedup, IndexKeepsToItsBoundAndForgettingOnlyLosesSavings) {
  Scenario scenario = deduplicated(2 << 20);
  scenario.options.dedup.index_bytes = kMinDedupIndexBytes;
  DedupArray array(scenario);
  array.put(0, 500, 1);
  array.put(500, 10, 491);
  EXPECT_EQ(array.stored_chunks(), 500);
  array.put(510, 100, 1);
  EXPECT_GT(array.stored_chunks(), 550);
  EXPECT_LE(array.dedup().index_bytes, kMinDedupIndexBytes);
  array.verify();
}

TEST(Dedup, FingerprintsOutlastAStopAndAreNotSavedAgainUnlessTheyChange) {
  DedupArray array(deduplicated(2 << 20));
  array.put(0, 400, 1);
  array.restart();
  array.put(400, 400, 1);
  EXPECT_EQ(array.stored_chunks(), 400);
  array.commit();
  const auto data_bytes = [&] {
    std::uint64_t bytes = 0;
    for (const MemberStatus& member : array.status().members) bytes += member.written.data;
    return bytes;
  };
  const std::uint64_t before = data_bytes();
  require(array.await(array.service().close()), "close");
  EXPECT_EQ(data_bytes(), before);
}

TEST(Dedup, CopyOfWholeChunksMovesOnlyReferences) {
  DedupArray array(overcommitted());
  array.put(0, 400, 1);
  array.commit();
  array.reset_counters();
  array.copy(kMapPageChunks, 400, 0);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 0);
  EXPECT_EQ(array.ssd_bytes_written(), kMinChunkBytes);
  // Onto themselves in both directions, across pieces and pages, and with partial ends.
  array.copy(900, 600, 1000);
  array.run({Operation::copy, 7003, 4001, 6003});
  array.run({Operation::copy, 3, 3001, 803});
  array.verify();
  array.audit();
}

TEST(Dedup, OverwritingUnsharedChunksWritesNoMap) {
  DedupArray array(deduplicated());
  array.put(0, 100, 1);
  array.commit();
  array.reset_counters();
  for (const std::uint64_t chunk : {3, 40, 77}) array.put(chunk, 1, 1000 + chunk);
  EXPECT_EQ(array.ssd_bytes_written(), 3 * kMinChunkBytes);
}

TEST(Dedup, FullLunCanBeOverwrittenForEver) {
  DedupArray array(deduplicated());
  const std::uint64_t half = array.chunks() / 2;
  for (Value round = 1; round <= 3; ++round) {
    array.hosts.duplicate_percent = 0;
    array.fill();
    ASSERT_EQ(array.stored_chunks(), array.chunks());
    array.sweep(Operation::write_atomic, kMaxAtomicBytes / kSectorBytes - 1);
    // All the space that these pairs save is needed again, by one write that replaces both halves.
    array.put(0, 100, round << 32U);
    array.put(100, 100, round << 32U);
    array.on_chunks(Operation::write, 0, half);
    array.hosts.duplicate_percent = 30;
    array.load(100);
    array.finish_load();
    array.cut_power_and_verify();
    array.audit();
  }
  EXPECT_EQ(array.dedup().refused_writes, 0);
}

TEST(Dedup, OvercommittedLunThatFillsRefusesOnlyNewDataUntilSomeIsUnmapped) {
  DedupArray array(overcommitted());
  array.hosts.space_may_run_out = true;
  const std::uint64_t capacity = array.dedup().capacity_bytes / kMinChunkBytes;
  ASSERT_EQ(array.put(0, capacity, 1), Outcome::done);
  EXPECT_EQ(array.put(2000, 1, 5000), Outcome::no_space);
  EXPECT_EQ(array.put(2000, 4, 5000, Operation::write_atomic), Outcome::no_space);
  EXPECT_EQ(array.put(1500, 50, capacity - 49), Outcome::done);
  EXPECT_EQ(array.put(1500, 1, 6000), Outcome::no_space);  // It is shared.
  EXPECT_EQ(array.put(100, 50, 7000), Outcome::done);
  EXPECT_EQ(array.put(200, 16, 8000, Operation::write_atomic), Outcome::done);
  EXPECT_EQ(array.copy(2500, 100, 0), Outcome::done);
  EXPECT_EQ(array.run({Operation::unmap, 1, 1}), Outcome::done);
  EXPECT_EQ(array.dedup().refused_writes, 3);
  array.flush();
  array.cut_power_and_verify();

  EXPECT_EQ(array.on_chunks(Operation::unmap, 300, 11), Outcome::done);
  EXPECT_EQ(array.put(2000, 10, 5000), Outcome::done);
  EXPECT_EQ(array.stored_chunks(), capacity);
  for (int round = 0; round < 5; ++round) {
    array.load(60, Workload::Mix::independent);
    array.finish_load();
    array.cut_power_and_verify();
  }
  array.audit();
}

struct StreamWear {
  double total = 0;
  double gap = 0;  // The most worn SSD over the least.
  std::size_t least_worn = 0;
};

// Writes a LUN from start to end, and counts until it has stopped.
StreamWear wear_of_stream(bool dedup, unsigned duplicate_percent, std::vector<unsigned> shares = {},
                          bool overwrite = false) {
  Scenario scenario = deduplicated(16 << 20);
  scenario.log_bytes = 16 << 20;
  scenario.options.size_bytes = 16 << 20;
  scenario.options.dedup.enabled = dedup;
  scenario.options.parity_shares = std::move(shares);
  DedupArray array(scenario);
  if (overwrite) array.fill();
  array.reset_counters();
  array.hosts.duplicate_percent = duplicate_percent;
  array.sweep(Operation::write, 64 * kChunkSectors);
  require(array.stop(), "stop");
  std::vector<double> bytes;
  bytes.reserve(array.options.ssds.size());
  for (const std::string& ssd : array.options.ssds) {
    bytes.push_back(static_cast<double>(array.disk(ssd).counters.written_bytes));
  }
  const auto [least, most] = std::ranges::minmax_element(bytes);
  return {static_cast<double>(array.ssd_bytes_written()), *most / *least,
          static_cast<std::size_t>(least - bytes.begin())};
}

TEST(Dedup, DuplicatesInAStreamSaveTheirParityToo) {
  const double plain = wear_of_stream(false, 0).total;
  EXPECT_LT(wear_of_stream(true, 0).total, 1.03 * plain);
  EXPECT_LT(wear_of_stream(true, 25).total, 0.8 * plain);
  EXPECT_LT(wear_of_stream(true, 50).total, 0.6 * plain);
  EXPECT_LT(wear_of_stream(true, 25, {}, true).total, 0.8 * plain);
}

TEST(Dedup, HolesGiveAStreamTheAgeGapThatSharesAloneCannot) {
  const std::vector<unsigned> shares{6, 6, 82, 6};
  EXPECT_LT(wear_of_stream(false, 0, shares).gap, 1.1);
  for (const unsigned duplicate_percent : {25, 50}) {
    const StreamWear wear = wear_of_stream(true, duplicate_percent, shares);
    EXPECT_GT(wear.gap, 1.5);
    EXPECT_EQ(wear.least_worn, 3);
  }
}

}  // namespace
}  // namespace eplog::sim
