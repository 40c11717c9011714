// Damage that no device reports.
#include "format/codec.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

std::vector<std::string> blamed(TestArray& array) {
  std::vector<std::string> paths;
  for (const MemberStatus& member : array.status().members) {
    if (member.errors.checksum > 0) paths.push_back(member.path);
  }
  return paths;
}

// Writes a chunk, and returns the last page that this puts on a log device: its log chunk.
Place write_logged_chunk(TestArray& array, std::uint64_t chunk, const std::string& log) {
  Place place{&array.disk(log)};
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (&disk == place.disk && io.kind == Io::Kind::write) {
      place.offset = io.offset + io.length - kPageBytes;
    }
  };
  array.write_chunk(chunk);
  array.machine.on_submit = nullptr;
  return place;
}

TEST(Corruption, ReadReturnsTheRightDataAndRepairsTheChunk) {
  TestArray array;
  array.fill();
  const Place place = array.locate(9);
  place.flip_bit();
  EXPECT_EQ(array.on_chunks(Operation::read, 9), Outcome::done);
  EXPECT_THAT(blamed(array), testing::ElementsAre(place.disk->name));
  array.commit();
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
}

TEST(Corruption, IsNotFoldedIntoParityWhenItsNeighboursAreWritten) {
  // A commit reads the rest of the stripe or the old versions, as more or less of it has changed.
  for (std::uint64_t written = 1; written < 6; ++written) {
    for (const std::uint64_t corrupt : {0, 5}) {
      TestArray array({.data = 6, .parity = 1, .logs = 1});
      array.fill();
      array.locate(corrupt).flip_bit();
      array.on_chunks(Operation::write, 0, written);
      array.commit();
      array.verify();
      EXPECT_EQ(array.scrub().lost_chunks, 0);
      array.verify_without({array.locate(1).disk->name});
    }
  }
}

TEST(Corruption, ScrubBlamesTheMemberWithTheBadDataChunk) {
  TestArray array;
  array.fill();
  const Place place = array.locate(21);
  place.flip_bit();
  EXPECT_EQ(array.scrub().repaired_chunks, 1);
  EXPECT_THAT(blamed(array), testing::ElementsAre(place.disk->name));
  EXPECT_TRUE(array.reported(EventKind::scrub_found_damage));
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
}

TEST(Corruption, ScrubBlamesTheMemberWithTheBadParityChunk) {
  TestArray array({.parity = 1, .logs = 1});
  std::vector<Place> chunk_writes;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (io.kind == Io::Kind::write && disk.name.starts_with("ssd")) {
      chunk_writes.push_back({&array.disk(disk.name), io.offset});
    }
  };
  array.on_chunks(Operation::write, 0, 4);  // A whole stripe goes out with its parity.
  array.machine.on_submit = nullptr;
  array.commit();
  for (std::uint64_t chunk = 0; chunk < 4; ++chunk) {
    const Disk* holder = array.locate(chunk).disk;
    std::erase_if(chunk_writes, [&](const Place& place) { return place.disk == holder; });
  }
  ASSERT_EQ(chunk_writes.size(), 1);
  const Place parity = chunk_writes.front();

  parity.flip_bit();
  EXPECT_EQ(array.scrub().repaired_chunks, 1);
  EXPECT_THAT(blamed(array), testing::ElementsAre(parity.disk->name));
  array.verify_without({array.locate(2).disk->name});
}

TEST(Corruption, ScrubBlamesTheLogDeviceWithTheBadLogChunk) {
  TestArray array;
  array.fill();
  const Place log_chunk = write_logged_chunk(array, 3, "log1");
  array.flush();
  log_chunk.flip_bit();
  EXPECT_EQ(array.scrub().lost_chunks, 0);
  EXPECT_THAT(blamed(array), testing::ElementsAre("log1"));
  array.verify_without({array.locate(3).disk->name, "log0"});
}

TEST(Corruption, InTheMiddleOfTheLogDoesNotEndTheReplay) {
  TestArray array({.parity = 1, .logs = 1});
  array.fill();
  array.write_chunk(1);
  const Place from = write_logged_chunk(array, 2, "log0");
  const Place to = write_logged_chunk(array, 3, "log0");
  for (const std::uint64_t chunk : {4, 5}) {
    array.flush();
    array.write_chunk(chunk);
  }
  array.flush();
  array.crash(Crash::power);
  for (std::uint64_t offset = from.offset; offset < to.offset + kPageBytes; offset += 512) {
    from.disk->medium.flip_bit(offset, 0);
  }
  array.start_and_verify();
  EXPECT_THAT(blamed(array), testing::ElementsAre("log0"));
  EXPECT_EQ(array.status().uncommitted_chunks, 0);
  array.write_at_random(5);
  array.flush();
  array.replace("log0");
  array.verify_without({"ssd0"});
}

TEST(Corruption, BeyondToleranceFailsOnlyTheDamagedChunksUntilTheyAreRewritten) {
  TestArray array;
  array.fill();
  for (const std::uint64_t chunk : {4, 5, 6}) array.locate(chunk).flip_bit();
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.on_chunks(Operation::read, 0, 16), Outcome::unreadable);
  EXPECT_EQ(array.hosts.last_answer().position, 4 * kMinChunkBytes);
  array.write_chunk(7);
  array.commit();

  array.hosts.errors = 0;
  array.sweep(Operation::read, kChunkSectors);
  EXPECT_EQ(array.hosts.errors, 3);
  array.on_chunks(Operation::write, 4, 3);
  array.flush();
  array.verify_without({"ssd0", "ssd1"});
}

TEST(Corruption, CheckpointShardThatLandsOnAnOlderOneDoesNotOutvoteTheOtherSsds) {
  TestArray array;
  array.fill();
  std::vector<std::uint64_t> shards;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (disk.name != "ssd0" || io.kind != Io::Kind::write) return;
    const Bytes start(static_cast<std::byte*>(io.segments[0].iov_base), kEnvelopeBytes);
    if (peek_envelope(start, Magic::shard)) shards.push_back(io.offset);
  };
  array.commit();
  array.commit();
  array.machine.on_submit = nullptr;
  array.crash(Crash::power);

  ASSERT_EQ(shards.size(), 2);
  std::vector<std::byte> newer(kPageBytes);
  array.disk("ssd0").medium.read(shards[1], newer);
  array.disk("ssd0").medium.write(shards[0], newer);
  array.start_and_verify();
  EXPECT_THAT(blamed(array), testing::ElementsAre("ssd0"));
}

TEST(Corruption, DuringRecoveryTakesBackAnUnflushedWriteThatATornLogChunkCannotRestore) {
  TestArray array({.parity = 1, .logs = 1});
  array.fill();
  const Place log_chunk = write_logged_chunk(array, 3, "log0");
  const Place data = array.locate(3);
  array.crash(Crash::process);
  log_chunk.flip_bit();
  array.model.crash(Survives::power_cut);

  // By its first write, recovery has found the data intact.
  bool struck = false;
  array.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind == Io::Kind::write && !std::exchange(struck, true)) data.flip_bit();
  };
  array.start_and_verify();
  array.machine.on_submit = nullptr;
  EXPECT_FALSE(array.reported(EventKind::data_lost));
}

TEST(Corruption, DuringRecoveryTakesBackAnUnflushedFullStripeThatCannotBeRepaired) {
  TestArray array({.data = 2, .parity = 1, .logs = 1});
  array.on_chunks(Operation::write, 0, 2);
  const Place torn = array.locate(0);
  const Place neighbour = array.locate(1);
  array.crash(Crash::process);
  torn.flip_bit();
  array.model.crash(Survives::power_cut);

  bool struck = false;
  array.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind == Io::Kind::write && !std::exchange(struck, true)) neighbour.flip_bit();
  };
  array.start_and_verify();
  array.machine.on_submit = nullptr;
  EXPECT_FALSE(array.reported(EventKind::data_lost));
}

TEST(Corruption, LogChunkThatAPowerCutToreIsNobodysFault) {
  TestArray array;
  array.fill();
  const Place log_chunk = write_logged_chunk(array, 3, "log0");
  array.crash(Crash::process);
  log_chunk.flip_bit();
  array.unplug({array.locate(3).disk->name});
  array.start_and_verify();
  EXPECT_THAT(blamed(array), testing::IsEmpty());
}

}  // namespace
}  // namespace eplog::sim
