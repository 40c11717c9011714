// A deduplicated LUN through crashes, and through damage that parity cannot repair.
#include "sim/cases/dedup_array.h"

namespace eplog::sim {
namespace {

TEST(DedupCrash, AtomicWriteAcrossTwoPagesOfTheMapIsWholeOrAbsent) {
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    // So small a buffer ends a batch between any two steps of the write.
    Scenario scenario = overcommitted();
    scenario.options.size_bytes = (kMapPageChunks + 16) * kMinChunkBytes;
    scenario.options.cache = {CacheMode::buffered, kMinChunkBytes, 1ms};
    DedupArray array(scenario, seed);
    array.put(kMapPageChunks - 8, 16, 1);
    array.flush();
    array.arm_crash(Crash::power, 1 + seed % 20);
    array.run({Operation::write_atomic, kMapPageChunks * kChunkSectors - 21, 42, 0, true});
    if (array.running()) array.crash(Crash::power);
    array.start_and_verify();
    array.audit();
  }
}

TEST(DedupCrash, WriteKeepsThePromiseOfTheCacheModeThatItCameIn) {
  DedupArray array(deduplicated());
  array.put(0, 1, 1);
  array.commit();
  array.hosts.submit({Operation::write, kChunkSectors, kChunkSectors, 0, false, 1});
  array.set_cache_mode(CacheMode::buffered);  // While the write waits for its comparison.
  array.drain();
  array.crash(Crash::process);
  array.start_and_verify();
}

Scenario on_two_ssds(std::uint64_t cached_pages) {
  Scenario scenario = overcommitted();
  scenario.data = 1;
  scenario.options.dedup.cached_pages = cached_pages;
  return scenario;
}

// Two chunks in each of two pages of the map. The first of each pair are equal.
class DedupDamage : public testing::Test {
 protected:
  using Runs = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

  explicit DedupDamage(std::uint64_t cached_pages = UINT64_MAX)
      : trial_(on_two_ssds(cached_pages)) {
    trial_.put(0, 2, 1);
    trial_.put(kMapPageChunks, 1, 1);
    trial_.put(kMapPageChunks + 1, 1, 3);
    trial_.commit();
    trial_.hosts.errors_allowed = true;
  }

  Place first_page_of_the_map() {
    std::vector<std::byte> page(kPageBytes);
    page[0] = std::byte{1};
    page[4] = std::byte{2};
    return trial_.locate(page);
  }

  // With the other SSD gone, this loses one chunk and no more.
  void ruin(const Place& place) {
    const std::string other = trial_.options.ssds[place.disk->name == trial_.options.ssds[0]];
    require(trial_.await(trial_.service().offline(other)), "offline");
    trial_.commit();
    place.flip_bit();
  }

  Outcome read(std::uint64_t first, std::uint64_t count = 1) {
    return trial_.on_chunks(Operation::read, first, count);
  }

  Runs lost_chunks() {
    trial_.pause(100ms);  // For the search of the map.
    Runs runs;
    for (const Extent& extent : trial_.status().lost) {
      runs.emplace_back(extent.offset / kMinChunkBytes, extent.length / kMinChunkBytes);
    }
    return runs;
  }

  DedupArray trial_;
};

TEST_F(DedupDamage, LostChunkFailsForAllThatShareItAndIsNeverMatched) {
  ruin(trial_.locate(0));
  EXPECT_EQ(read(kMapPageChunks - 1, 3), Outcome::unreadable);
  EXPECT_EQ(trial_.hosts.last_answer().position, kMapPageChunks * kMinChunkBytes);
  EXPECT_EQ(read(1), Outcome::done);
  EXPECT_EQ(lost_chunks(), (Runs{{0, 1}, {kMapPageChunks, 1}}));
  EXPECT_TRUE(trial_.reported(EventKind::data_lost));

  trial_.copy(2 * kMapPageChunks, 1, 0);
  trial_.put(0, 1, 1);
  EXPECT_EQ(read(0), Outcome::done);
  EXPECT_EQ(lost_chunks(), (Runs{{kMapPageChunks, 1}, {2 * kMapPageChunks, 1}}));
  trial_.put(kMapPageChunks, 1, 1);
  trial_.on_chunks(Operation::unmap, 2 * kMapPageChunks);
  EXPECT_EQ(lost_chunks(), Runs{});
  trial_.verify();
  trial_.audit();
}

TEST_F(DedupDamage, PageThatIsLostWhileTheLunRunsIsWrittenAgain) {
  ruin(first_page_of_the_map());
  EXPECT_EQ(trial_.scrub().lost_chunks, 1);
  trial_.pause(1s);
  trial_.cut_power_and_verify();
  EXPECT_FALSE(trial_.reported(EventKind::data_lost));
}

TEST_F(DedupDamage, PageThatIsLostAtAStartFailsItsOwnChunksAndNeverComesBackStale) {
  const Place page = first_page_of_the_map();
  ruin(page);
  trial_.crash(Crash::power);
  require(trial_.start(), "start");
  EXPECT_EQ(lost_chunks(), (Runs{{0, kMapPageChunks}}));
  EXPECT_TRUE(trial_.reported(EventKind::data_lost));
  EXPECT_EQ(read(kMapPageChunks, 2), Outcome::done);
  EXPECT_EQ(trial_.copy(2000, 1, 1), Outcome::unreadable);

  // Other data takes the place of chunk 1, and then the damage goes away.
  page.flip_bit();
  trial_.put(2000, 4, 100);
  trial_.flush();
  trial_.crash(Crash::power);
  require(trial_.start(), "start");
  EXPECT_EQ(read(1), Outcome::unreadable);

  trial_.put(0, 2, 50);
  EXPECT_EQ(lost_chunks(), (Runs{{2, kMapPageChunks - 2}}));
  trial_.on_chunks(Operation::unmap, 2, kMapPageChunks - 2);
  trial_.restart();
  EXPECT_EQ(lost_chunks(), Runs{});
  trial_.audit();
}

TEST_F(DedupDamage, LostChunkIsListedByAStartThatOnlyReads) {
  ruin(trial_.locate(0));
  EXPECT_EQ(read(0), Outcome::unreadable);
  require(trial_.stop(), "stop");
  require(trial_.start({.read_only = true, .status_only = true}), "start");
  EXPECT_EQ(trial_.status().lost.size(), 2);
}

class DedupDamageUncached : public DedupDamage {
 protected:
  DedupDamageUncached() : DedupDamage(0) { trial_.hosts.space_may_run_out = true; }

  void use_up_the_space() {
    const std::uint64_t capacity = trial_.dedup().capacity_bytes / kMinChunkBytes;
    ASSERT_EQ(trial_.put(2 * kMapPageChunks, capacity - trial_.stored_chunks(), 1000),
              Outcome::done);
  }
};

TEST_F(DedupDamageUncached, LostPageFailsItsOwnChunksAndIsStillTrueIfItComesBack) {
  const Place page = first_page_of_the_map();
  ruin(page);
  EXPECT_EQ(trial_.scrub().lost_chunks, 1);
  EXPECT_TRUE(trial_.reported(EventKind::data_lost));
  EXPECT_EQ(lost_chunks(), (Runs{{0, kMapPageChunks}}));
  EXPECT_EQ(read(1), Outcome::unreadable);
  EXPECT_EQ(trial_.copy(2000, 1, 1), Outcome::unreadable);
  trial_.put(kMapPageChunks, 4, 100);  // Over the chunk that shares a place with chunk 0.

  page.flip_bit();
  trial_.verify();
  EXPECT_EQ(lost_chunks(), Runs{});
  trial_.audit();
}

TEST_F(DedupDamageUncached, PlacesOfALostPageAreFreedOnceTheyAreNeeded) {
  use_up_the_space();
  trial_.commit();
  const Place page = first_page_of_the_map();
  ruin(page);
  EXPECT_EQ(trial_.put(0, 1, 50), Outcome::done);  // Chunk 1 has left a place.
  EXPECT_EQ(trial_.put(1, 1, 51), Outcome::no_space);
  EXPECT_EQ(lost_chunks(), (Runs{{1, kMapPageChunks - 1}}));
  trial_.on_chunks(Operation::unmap, 1, kMapPageChunks - 1);
  trial_.verify();
  trial_.audit();
}

TEST_F(DedupDamageUncached, LostCountsCostNoDataAndNoSpace) {
  use_up_the_space();
  trial_.commit();
  std::vector<std::byte> counts(kPageBytes);
  counts[0] = std::byte{2};
  ruin(trial_.locate(counts));
  trial_.on_chunks(Operation::unmap, 0);
  EXPECT_EQ(trial_.put(kMapPageChunks + 2, 1, 50), Outcome::no_space);
  trial_.verify();
  trial_.on_chunks(Operation::unmap, kMapPageChunks);
  EXPECT_EQ(trial_.put(kMapPageChunks + 2, 1, 50), Outcome::done);
  EXPECT_FALSE(trial_.reported(EventKind::data_lost));
  trial_.audit();
}

}  // namespace
}  // namespace eplog::sim
