// A deduplicated LUN with less RAM than its map and its counts would take.
#include "sim/cases/dedup_array.h"

namespace eplog::sim {
namespace {

TEST(DedupMemory, LunFillsRestartsAndIsExportedInTheLeastThatCreateNamed) {
  constexpr std::uint64_t kPages = 14;
  constexpr std::uint64_t kRun = 800;  // Two of these are counted in three pages.
  Scenario scenario = overcommitted();
  scenario.ssd_bytes = 4 << 20;
  scenario.options.size_bytes = kPages * kMapPageChunks * kMinChunkBytes;
  DedupArray array(scenario);
  require(array.stop(), "stop");
  array.options.memory_limit_bytes = array.created.memory_when_full_bytes - 1;
  ASSERT_FALSE(array.start());
  ++array.options.memory_limit_bytes;
  require(array.start(), "start");

  const auto fill_pages = [&](std::uint64_t first, std::uint64_t end) {
    for (std::uint64_t page = first; page < end; ++page) {
      array.copy(page * kMapPageChunks, kRun, page % 2 * kMapPageChunks);
    }
    array.commit();
    return array.status().memory_bytes;
  };
  array.put(0, kRun, 1);
  array.put(kMapPageChunks, kRun, 1 + kRun);
  const std::uint64_t half_full = fill_pages(2, kPages / 2);
  EXPECT_LT(fill_pages(kPages / 2, kPages), half_full + kMinChunkBytes);

  array.flush();
  array.crash(Crash::power);
  require(array.start({.read_only = true}), "start read-only");
  array.verify();
  EXPECT_EQ(array.status().mapped_bytes, kPages * kRun * kMinChunkBytes);
  EXPECT_EQ(array.stored_chunks(), 2 * kRun);
  require(array.stop(), "stop");

  require(array.start(), "start");
  array.audit();
  array.on_chunks(Operation::unmap, 0, (kPages - 1) * kMapPageChunks);
  EXPECT_EQ(array.stored_chunks(), kRun);
  array.audit();
}

// The volumes of the random runs are too small for pages to push each other out.
TEST(DedupMemory, PagesThatCompeteForTheCacheSurvivePowerCuts) {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    Scenario scenario = deduplicated(5 << 20);
    scenario.options.dedup.cached_pages = seed % 3;
    scenario.options.cache.mode = seed % 2 == 0 ? CacheMode::buffered : CacheMode::write_back;
    DedupArray array(scenario, seed);
    array.hosts.duplicate_percent = 50;
    array.fill();
    for (int life = 0; life < 3; ++life) {
      array.load(60);
      array.finish_load();
      array.cut_power_and_verify();
      array.audit();
    }
  }
}

TEST(DedupMemory, IndexShrinksToWhatAnotherArrayLeaves) {
  Scenario scenario = deduplicated(128 << 20);
  scenario.options.size_bytes = 256 << 20;
  DedupArray first(scenario);
  DedupArray second(scenario);
  const std::uint64_t ample = first.dedup().index_bytes;
  require(first.stop(), "stop");
  require(second.stop(), "stop");
  first.machine.memory_bytes = second.machine.memory_bytes =
      2 * first.created.memory_when_full_bytes + (2 << 20);
  first.options.memory_limit_bytes = first.created.memory_when_full_bytes + (2 << 20);

  require(first.start(), "start");
  require(second.start(), "start");
  EXPECT_EQ(first.dedup().index_bytes, ample);
  EXPECT_LT(second.dedup().index_bytes, ample * 2 / 3);
  second.put(0, 10, 1);
  second.put(10, 10, 1);
  EXPECT_EQ(second.stored_chunks(), 10);
}

}  // namespace
}  // namespace eplog::sim
