// Writes that store nothing: of what is there already, and of zeros.
#include <unordered_map>

#include "format/label.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

// The same `contents` are the same bytes.
void write_known(TestArray& array, std::uint64_t chunk, Value contents, std::uint64_t count = 1) {
  array.run({Operation::write, chunk * kChunkSectors, count * kChunkSectors, 0, false, contents});
}

Task<Result<>> execute_unmodelled(TestArray& array, Request& request) {
  co_await array.service().execute(request);
  co_return Result<>{};
}

std::uint64_t all_writes(TestArray& array) {
  return array.total(array.options.ssds, &DiskCounters::writes) +
         array.total(array.options.logs, &DiskCounters::writes);
}

TEST(Unchanged, ChunksAreWrittenNowhereWhetherCommittedLoggedOrMirrored) {
  for (const unsigned logs : {2, 3}) {
    TestArray array({.logs = logs});
    array.fill();
    write_known(array, 5, 100, 3);
    for (int commits = 0; commits < 3; ++commits) {
      array.reset_counters();
      write_known(array, 5, 100, 3);
      EXPECT_EQ(all_writes(array), 0);
      EXPECT_EQ(array.status().host_unchanged_bytes, (commits == 1 ? 6 : 3) * kMinChunkBytes);
      array.commit();
      if (commits == 0) continue;
      require(array.stop(), "stop");
      require(array.start(), "start");
    }
  }
}

TEST(Unchanged, OnlyTheChunksThatDifferAreWritten) {
  TestArray array;
  array.fill();
  write_known(array, 5, 100, 2);
  array.reset_counters();
  write_known(array, 5, 100, 3);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), kMinChunkBytes);
  array.verify();
}

TEST(Unchanged, ADurableWriteMakesWhatItFoundDurable) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    TestArray array({}, seed);
    write_known(array, 5, 100, 3);
    array.run({Operation::write, 5 * kChunkSectors, 3 * kChunkSectors, 0, true, 100});
    array.verify_without({"log0", "log1"});
  }
}

TEST(Unchanged, ADamagedStoredCopyIsWrittenAgainEvenBeyondTolerance) {
  for (const std::uint64_t damaged : {1, 3}) {
    TestArray array;
    write_known(array, 0, 100, 4);
    array.commit();
    for (std::uint64_t chunk = 0; chunk < damaged; ++chunk) array.locate(chunk).flip_bit();
    write_known(array, 0, 100, 4);
    EXPECT_EQ(array.status().host_unchanged_bytes, (4 - damaged) * kMinChunkBytes);
    array.commit();
    array.verify_without({"ssd0", "ssd1"});
  }
}

TEST(Unchanged, ARepairThatNoFlushHasCoveredDoesNotStandInForADurableWrite) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    TestArray array({}, seed);
    write_known(array, 0, 100, 4);
    array.commit();
    const std::vector others{array.locate(1).disk->name, array.locate(2).disk->name};
    array.locate(0).flip_bit();
    array.on_chunks(Operation::read, 0);
    array.run({Operation::write, 0, kChunkSectors, 0, true, 100});
    array.verify_without(others);
  }
}

TEST(Unchanged, AChunkWhoseStripeIsKnownToBeBeyondRepairIsWrittenAndSoProtectedAgain) {
  TestArray array;
  write_known(array, 0, 100, 4);
  array.commit();
  const std::string home = array.locate(3).disk->name;
  for (std::uint64_t chunk = 0; chunk < 3; ++chunk) array.locate(chunk).flip_bit();
  EXPECT_EQ(array.scrub().lost_chunks, 3);
  write_known(array, 3, 103);
  array.unplug({home});
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.on_chunks(Operation::read, 3), Outcome::done);
}

TEST(Unchanged, AChunkThatACommitMayBeGivingUpIsWritten) {
  TestArray array;
  write_known(array, 0, 100, 4);
  array.commit();
  array.write_chunk(1);
  array.disk(array.locate(1).disk->name).faults.hung_until = array.machine.now + 1s;
  Task<Result<>> commit = array.service().commit();
  write_known(array, 0, 100);
  EXPECT_EQ(array.status().host_unchanged_bytes, 0);
  require(array.await(std::move(commit)), "commit");
}

TEST(Unchanged, OtherBytesWithTheSameChecksumAreWritten) {
  TestArray array;
  std::vector<std::byte> block(kBlockBytes);
  array.disk("ssd0").medium.read(0, block);
  const ChunkHasher hasher(decode_label(block).value().salt);

  // Two chunks that differ in their first word, found by the birthday paradox.
  std::ranges::fill(block, std::byte{1});
  const auto with_word = [&](std::uint64_t word) {
    std::memcpy(block.data(), &word, sizeof(word));
    return Bytes(block);
  };
  std::unordered_map<Checksum, std::uint64_t> seen;
  std::uint64_t word = 0;
  while (seen.emplace(hasher(with_word(word)), word).second) ++word;

  for (const std::uint64_t each : {seen.at(hasher(with_word(word))), word}) {
    Request write{.operation = Operation::write, .length = block.size(), .data = with_word(each)};
    require(array.await(execute_unmodelled(array, write)), "write");
  }
  std::vector<std::byte> found(block.size());
  Request read{.length = found.size(), .into = found};
  require(array.await(execute_unmodelled(array, read)), "read");
  EXPECT_TRUE(found == block);
}

TEST(Zeros, TakeNoSlotAndStayMappedUntilTheyAreUnmapped) {
  TestArray array;
  array.on_chunks(Operation::write, 0, 6);
  array.reset_counters();
  array.run({.operation = Operation::write,
             .first = 2 * kChunkSectors,
             .count = 14 * kChunkSectors,
             .zeros_odds = 1});
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::writes), 0);
  array.flush();
  const auto expect_mapped_through = [&](std::uint64_t end) {
    array.on_chunks(Operation::probe, 0, 64);
    EXPECT_TRUE(array.hosts.last_answer().mapped);
    EXPECT_EQ(array.hosts.last_answer().position, end * kMinChunkBytes);
  };
  expect_mapped_through(16);
  array.verify_without({"ssd0", "log0"});
  expect_mapped_through(16);
  EXPECT_EQ(array.status().mapped_bytes, 16 * kMinChunkBytes);

  array.on_chunks(Operation::unmap, 7, 20);
  array.commit();
  expect_mapped_through(7);
  EXPECT_EQ(array.status().mapped_bytes, 7 * kMinChunkBytes);
  array.audit();
}

TEST(Zeros, BesideDataLeaveItsParityAsItIs) {
  TestArray array;
  array.write_chunk(0);
  array.commit();
  const auto parity_bytes = [&] {
    std::uint64_t bytes = 0;
    for (const std::string& ssd : array.options.ssds) bytes += array.member(ssd).written.parity;
    return bytes;
  };
  const std::uint64_t before = parity_bytes();
  array.run({.operation = Operation::write, .first = kChunkSectors, .count = 8, .zeros_odds = 1});
  array.commit();
  EXPECT_EQ(parity_bytes(), before);
  array.verify_without({array.locate(0).disk->name});
}

}  // namespace
}  // namespace eplog::sim
