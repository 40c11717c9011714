// With m + 1 log devices, small writes wait in RAM, and only their last version reaches an SSD.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kCachedChunks = 8;

class AbsorbingArray : public TestArray {
 public:
  AbsorbingArray() : TestArray({.logs = 3, .ssd_bytes = 4 << 20, .log_bytes = 16 << 20}) {
    fill();
    restart_with(&Limits::mirror_cache_bytes, kCachedChunks * kMinChunkBytes);
    reset_counters();
  }

  // One in each stripe.
  void write_chunks(std::uint64_t count) {
    for (std::uint64_t i = 0; i < count; ++i) write_chunk(5 * i);
  }
  std::uint64_t data_chunks_on_ssds() {
    std::uint64_t bytes = 0;
    for (const MemberStatus& each : status().members) {
      if (each.role == Role::ssd) bytes += each.written.data;
    }
    return bytes / kMinChunkBytes;
  }
};

TEST(Absorbing, OverwritesCostTheSsdsOneWriteAtTheCommit) {
  AbsorbingArray array;
  for (int round = 0; round < 10; ++round) {
    array.write_chunks(kCachedChunks - 1);
    array.flush();
  }
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::writes), 0);
  array.reset_counters();
  array.on_chunks(Operation::read, 5);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 0);
  array.commit();
  EXPECT_EQ(array.data_chunks_on_ssds(), kCachedChunks - 1);
  array.verify_without({"ssd0", "ssd1"});
}

TEST(Absorbing, AFullCacheSendsItsColdestChunksToTheSsdsAndNoReadGoesToALogDevice) {
  AbsorbingArray array;
  for (std::uint64_t i = 0; i < 40; ++i) {
    array.write_chunk(1);
    array.write_chunk(5 * i);
  }
  EXPECT_EQ(array.data_chunks_on_ssds(), 41 - kCachedChunks);
  array.verify();
  array.commit();
  EXPECT_EQ(array.data_chunks_on_ssds(), 41);
  EXPECT_EQ(array.total(array.options.logs, &DiskCounters::reads), 0);
  array.audit();
}

TEST(Absorbing, CachedAndEvictedChunksSurviveAPowerCutAndAnyTwoLosses) {
  using Paths = std::vector<std::string>;
  for (const Paths& lost : {Paths{"log0", "log1"}, Paths{"log2", "ssd0"}, Paths{"ssd1", "ssd4"}}) {
    AbsorbingArray array;
    array.write_chunks(3 * kCachedChunks);
    array.flush();
    ASSERT_EQ(array.status().uncommitted_chunks, 3 * kCachedChunks);
    array.verify_without(lost);
    array.audit();
  }
}

TEST(Absorbing, ARecoveryFetchesMirroredChunksFromAllLogDevicesSideBySide) {
  TestArray array({.logs = 3, .ssd_bytes = 16 << 20, .log_bytes = 16 << 20});
  for (std::uint64_t write = 0; write < 150; ++write) array.write_chunk(write);
  array.flush();
  array.pause(1s);
  array.crash(Crash::power);
  require(array.start(), "start");
  for (const std::string& log : array.options.logs) {
    EXPECT_GE(array.member(log).read.data, 50 * kMinChunkBytes) << log;
  }
  array.verify();
}

TEST(Absorbing, AnEvictedChunkThatIsDamagedOnItsSsdComesFromTheLog) {
  AbsorbingArray array;
  array.write_chunks(2 * kCachedChunks);
  const Place place = array.locate(0);
  place.flip_bit();
  array.commit();
  EXPECT_EQ(array.member(place.disk->name).errors.checksum, 1);
  EXPECT_GT(array.total(array.options.logs, &DiskCounters::reads), 0);
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
  array.verify();
}

TEST(Absorbing, LosingEveryLogDeviceLosesNothingThatRamHolds) {
  AbsorbingArray array;
  array.write_chunks(2 * kCachedChunks);
  array.unplug(array.options.logs);
  array.write_chunk(1);
  array.flush();
  array.pause(1s);  // A commit closes the log.
  array.cut_power_and_verify();
}

TEST(Absorbing, BusyLogDevicesGetLogStripesInstead) {
  const auto mirrored_percent = [](Time rest) {
    AbsorbingArray array;
    for (const std::string& log : array.options.logs) array.disk(log).faults.crawl = 120us;
    for (const std::string& ssd : array.options.ssds) array.disk(ssd).latency = 1us;
    for (const std::string& log : array.options.logs) array.disk(log).latency = 1us;
    for (int write = 0; write < 600; ++write) {
      array.on_chunks(Operation::write, 0, 4);
      if (rest > 0s) array.pause(rest);
    }
    return array.member("log0").written.data / (6 * 4 * kMinChunkBytes);
  };
  EXPECT_EQ(mirrored_percent(1ms), 100);
  EXPECT_LT(mirrored_percent(0s), 70);
}

}  // namespace
}  // namespace eplog::sim
