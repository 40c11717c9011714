// An SSD that answers, but crawls.

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

class SlowSsd : public testing::Test {
 protected:
  // Every read needs a leaf of the map from the SSDs, too.
  static Scenario scenario() {
    Scenario small_cache{.leaf_stripes = 4};
    small_cache.options.cache.map_bytes = 4 << 10;
    return small_cache;
  }

  void SetUp() override {
    for (const std::string& ssd : array.options.ssds) array.disk(ssd).latency = 100us;
    array.fill();
    slow = array.locate(0).disk;
    slow->faults.crawl = 200ms;
    for (int i = 0; i < 2; ++i) array.on_chunks(Operation::read, 0);
    array.reset_counters();
  }

  Time read_everything() {
    const Time began = array.machine.now;
    array.sweep(Operation::read, kChunkSectors);
    return array.machine.now - began;
  }

  TestArray array{scenario()};
  Disk* slow = nullptr;
};

TEST_F(SlowSsd, ReadsGoRoundItAndBlameItForNothing) {
  EXPECT_LT(read_everything(), 1s);
  EXPECT_LT(slow->counters.reads, 4);
  EXPECT_EQ(slow->counters.writes, 0);
  EXPECT_EQ(array.member(slow->name).errors.checksum, 0);
  EXPECT_EQ(array.status().state, ArrayState::online);
}

TEST(LongDegradedRead, ReadsNoChunkTwice) {
  TestArray array;
  array.fill();
  require(array.await(array.service().offline(array.options.ssds[0])), "offline");
  array.commit();
  array.reset_counters();
  array.on_chunks(Operation::read, 0, 48);
  const std::uint64_t stripes = 48 / 4;
  EXPECT_LE(array.total(array.options.ssds, &DiskCounters::read_bytes), stripes * 5 * kPageBytes);
}

TEST_F(SlowSsd, IsNamedOnceItLastsAndReadAgainWhenItRecovers) {
  array.pause(2s);
  EXPECT_FALSE(array.member(slow->name).slow);
  array.pause(20s);
  EXPECT_TRUE(array.member(slow->name).slow);
  EXPECT_EQ(std::ranges::count(array.events, EventKind::member_slow, &Event::kind), 1);

  slow->faults = {};
  array.pause(10s);
  EXPECT_FALSE(array.member(slow->name).slow);
  array.reset_counters();
  read_everything();
  EXPECT_GT(slow->counters.reads, 20);
}

TEST_F(SlowSsd, IsStillReadWhenTheOthersDoNotSuffice) {
  slow->faults.crawl = 100ms;
  array.locate(1).flip_bit();
  array.locate(2).flip_bit();
  EXPECT_EQ(array.on_chunks(Operation::read, 0, 4), Outcome::done);
  EXPECT_TRUE(array.status().lost.empty());
}

TEST_F(SlowSsd, ItsDamageIsStillFoundByAScrub) {
  array.locate(0).flip_bit();
  EXPECT_EQ(array.scrub().repaired_chunks, 1);
}

TEST_F(SlowSsd, NoneIsNamedIfAllAreSlow) {
  for (const std::string& ssd : array.options.ssds) array.disk(ssd).faults.crawl = 200ms;
  array.excused_until = Time::max();
  array.on_chunks(Operation::read, 0, 64);
  array.pause(20s);
  EXPECT_FALSE(array.reported(EventKind::member_slow));
}

TEST_F(SlowSsd, ShowsInItsLatency) {
  const auto mean = [&](const std::string& path) {
    const Latency reads = array.member(path).read_latency;
    return reads.total / reads.operations;
  };
  array.pause(20s);
  EXPECT_GT(mean(slow->name), 50ms);
  EXPECT_LT(mean(array.locate(1).disk->name), 10ms);
}

}  // namespace
}  // namespace eplog::sim
