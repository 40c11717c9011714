// What the map costs in reads, writes and RAM, and what becomes of damaged pages.
#include "format/geometry.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kLeafStripes = 8;
constexpr std::uint64_t kLeafChunks = 4 * kLeafStripes;

// A full (4+2) array of some hundred pages, each with four leaves.
class PagedArray : public TestArray {
 public:
  explicit PagedArray(std::uint32_t leaf_stripes = kLeafStripes, std::uint64_t ssd_bytes = 16 << 20)
      : TestArray({.ssd_bytes = ssd_bytes, .log_bytes = 16 << 20, .leaf_stripes = leaf_stripes}) {
    hosts.pattern = Pattern(Texture::mostly_zeros);
    fill();
  }

  [[nodiscard]] std::uint64_t chunks() const { return model.sectors() / kChunkSectors; }
  void restart() {
    require(stop(), "stop");
    require(start(), "start");
    reset_counters();
  }
  std::uint64_t metadata(Traffic MemberStatus::* traffic) {
    std::uint64_t bytes = 0;
    for (const MemberStatus& each : status().members) {
      if (each.role == Role::ssd) bytes += (each.*traffic).metadata;
    }
    return bytes;
  }

  // Merges every page, and finds a chunk's leaf as the first block that reading the chunk needs.
  Place locate_leaf(std::uint64_t chunk) {
    require(await(service().checkpoint()), "checkpoint");
    restart();
    Place place;
    machine.on_submit = [&](const Disk& from, const Io& io) {
      if (place.disk == nullptr) place = {&disk(from.name), io.offset};
    };
    on_chunks(Operation::read, chunk);
    machine.on_submit = nullptr;
    restart();
    return place;
  }
  // Damages that leaf and the blocks of its page on the next SSDs.
  void damage_page(Place leaf, unsigned ssds) {
    const auto first = std::ranges::find(options.ssds, leaf.disk->name) - options.ssds.begin();
    for (unsigned i = 0; i < ssds; ++i) {
      Place{&disk(options.ssds[(first + 6 - i) % 6]), leaf.offset}.flip_bit();
    }
  }
};

TEST(PagedMap, AStartReadsNoPage) {
  PagedArray array(0, 64 << 20);
  require(array.await(array.service().checkpoint()), "checkpoint");
  array.restart();
  const std::uint64_t map_bytes = array.chunks() / 4 * 6 * 9;
  EXPECT_LT(array.metadata(&MemberStatus::read), map_bytes / 3);
  EXPECT_LT(array.status().memory_bytes, map_bytes / 10);
  array.verify();
  array.audit();
}

TEST(PagedMap, WithACacheOfAFewLeavesAReadCostsOneMoreAndASmallWriteNone) {
  PagedArray array;
  require(array.await(array.service().checkpoint()), "checkpoint");
  array.options.cache.map_bytes = 16 << 10;
  array.restart();
  for (std::uint64_t i = 0; i < 100; ++i) array.on_chunks(Operation::read, i * 97 % array.chunks());
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 200);
  array.reset_counters();
  for (std::uint64_t i = 0; i < 100; ++i) array.write_chunk(i * 101 % array.chunks());
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 0);
  array.commit();
  array.verify();
  EXPECT_LT(array.status().memory_bytes, 128 << 10);
}

TEST(PagedMap, AScrubDoesNotPushTheHostsLeavesOutOfTheCache) {
  PagedArray array;
  require(array.await(array.service().checkpoint()), "checkpoint");
  array.options.cache.map_bytes = 32 << 10;
  array.restart();
  array.on_chunks(Operation::read, 1000);
  array.scrub();
  array.reset_counters();
  array.on_chunks(Operation::read, 1000);
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::reads), 1);
}

TEST(PagedMap, ScatteredChangesWaitInTheJournalAndWriteNoPage) {
  PagedArray array(0, 64 << 20);
  require(array.await(array.service().checkpoint()), "checkpoint");
  const std::uint64_t before = array.metadata(&MemberStatus::written);
  for (std::uint64_t i = 0; i < 200; ++i) array.write_chunk(i * 251 % array.chunks());
  array.commit();
  EXPECT_EQ(array.metadata(&MemberStatus::written) - before, 6 * 2 * kBlockBytes);  // And a root.
  array.cut_power_and_verify();
}

TEST(PagedMap, AReadDecodesADamagedLeafAndHasItsPageRewritten) {
  PagedArray array;
  array.damage_page(array.locate_leaf(1000), 2);
  EXPECT_EQ(array.on_chunks(Operation::read, 1000), Outcome::done);
  array.pause(1s);
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
  array.verify_without({"ssd0", "ssd1"});
}

TEST(PagedMap, AScrubFindsAndRepairsDamagedBlocksOfAPage) {
  PagedArray array;
  const Place leaf = array.locate_leaf(8 * kLeafChunks);
  array.damage_page(leaf, 2);
  EXPECT_EQ(array.scrub().repaired_chunks, 2);
  EXPECT_GT(array.member(leaf.disk->name).errors.checksum, 0);
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
}

TEST(PagedMap, ALostLeafCostsOnlyItsChunksAndTheirSlotsComeBack) {
  PagedArray array;
  constexpr std::uint64_t kFirst = 8 * kLeafChunks;  // The page's parity is damaged with it.
  array.damage_page(array.locate_leaf(kFirst), 3);
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.scrub().lost_chunks, kLeafChunks);
  ASSERT_EQ(array.status().lost.size(), 1);
  EXPECT_EQ(array.status().lost[0].offset, kFirst * kMinChunkBytes);
  EXPECT_EQ(array.status().lost[0].length, kLeafChunks * kMinChunkBytes);

  array.write_chunk(kFirst + 1);
  array.commit();
  array.crash(Crash::power);
  array.unplug({"ssd0", "ssd1"});
  require(array.start(), "start");
  for (std::uint64_t chunk = kFirst - 2; chunk < kFirst + kLeafChunks + 2; ++chunk) {
    const bool is_lost = chunk >= kFirst && chunk < kFirst + kLeafChunks && chunk != kFirst + 1;
    EXPECT_EQ(array.on_chunks(Operation::read, chunk),
              is_lost ? Outcome::unreadable : Outcome::done);
  }
  array.on_chunks(Operation::write, kFirst, kLeafChunks);
  array.audit();
  array.verify();
  EXPECT_TRUE(array.status().lost.empty());
}

TEST(PagedMap, SsdsThatGoWhileTheMapIsRecountedCostNoOtherLeaf) {
  PagedArray array(kLeafStripes, 4 << 20);
  constexpr std::uint64_t kFirst = 8 * kLeafChunks;
  array.damage_page(array.locate_leaf(kFirst), 3);
  array.on_chunks(Operation::write, kFirst, kLeafChunks);
  unsigned reads = 0;  // Beyond the two tries at that page, they are the recount's.
  array.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind == Io::Kind::read && ++reads == 60) array.unplug({"ssd0", "ssd1", "ssd2"});
  };
  EXPECT_FALSE(array.await(array.service().commit()));
  array.machine.on_submit = nullptr;

  array.crash(Crash::process);
  for (const auto& [path, disk] : array.machine.paths) disk->faults = {};
  array.start_and_verify();
  array.audit();
}

TEST(PagedMap, ALeafThatCouldNotBeReadForAWhileIsNotGivenUp) {
  PagedArray array;
  const Place leaf = array.locate_leaf(8 * kLeafChunks);
  array.hosts.errors_allowed = true;
  array.damage_page(leaf, 3);
  EXPECT_EQ(array.on_chunks(Operation::read, 8 * kLeafChunks), Outcome::unreadable);
  array.damage_page(leaf, 3);  // This flips the bits back.
  array.verify();
}

TEST(PagedMap, UnmappingALostLeafTakesItOffTheList) {
  PagedArray array;
  array.damage_page(array.locate_leaf(8 * kLeafChunks), 3);
  array.on_chunks(Operation::unmap, 8 * kLeafChunks, kLeafChunks);
  array.commit();
  EXPECT_TRUE(array.status().lost.empty());
  array.verify();
  array.audit();
}

TEST(PagedMap, AScrubRewritesALostLeafFromTheCache) {
  PagedArray array;
  const Place leaf = array.locate_leaf(8 * kLeafChunks);
  array.on_chunks(Operation::read, 8 * kLeafChunks);
  array.damage_page(leaf, 3);
  EXPECT_EQ(array.scrub().lost_chunks, 0);
  array.cut_power_and_verify();
}

// The damage passes before the rebuild comes to write the pages.
TEST(PagedMap, ARebuildDoesNotPassOverALeafInSilence) {
  PagedArray array;
  const Place leaf = array.locate_leaf(8 * kLeafChunks);
  array.damage_page(leaf, 3);
  array.hosts.errors_allowed = true;
  const std::string old_path = leaf.disk->name == "ssd0" ? "ssd1" : "ssd0";
  const std::string fresh = array.add_replacement(Role::ssd).name;
  const std::vector<std::string> ssds = array.options.ssds;
  array.start_replace(old_path, fresh);
  while (array.status().rebuild.value().done_bytes <
         array.status().rebuild.value().total_bytes / 2) {
    array.pause(100us);
  }
  const std::vector<std::string> now = std::exchange(array.options.ssds, ssds);
  if (array.status().lost.empty()) array.damage_page(leaf, 3);
  array.options.ssds = now;
  array.wait_for_repairs();
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
}

TEST(PagedMap, AJournalWithMoreChangesThanRamIsReadInWindowsAndMergedAtTheStart) {
  PagedArray array(0, 64 << 20);
  require(array.await(array.service().checkpoint()), "checkpoint");
  for (std::uint64_t i = 0; i < 1000; ++i) array.write_chunk(i * 251 % array.chunks());
  require(array.stop(), "stop");
  array.limits.loaded_change_bytes = Limit(8 << 10);
  for (const bool read_only : {true, false}) {
    require(array.start({.read_only = read_only}), "start");
    array.verify();
    require(array.stop(), "stop");
  }
  const std::uint64_t windows = array.limits.loaded_change_bytes.times_reached();
  EXPECT_GT(windows, 0);
  array.start_and_verify();
  array.audit();
  EXPECT_EQ(array.service().limits().loaded_change_bytes.times_reached(), windows);
}

TEST(PagedMap, AnUnmapOfEverythingIsOneRecordAndLeavesNoPage) {
  PagedArray array(0, 192 << 20);  // Each SSD has two sections of slots.
  array.options.discard = false;
  array.restart();
  const std::uint64_t empty_log = array.status().log_used_bytes;
  array.run({Operation::unmap, 0, array.model.sectors()});
  EXPECT_EQ(array.status().log_used_bytes - empty_log, kBlockBytes);
  array.write_chunk(5000);
  array.flush();
  array.cut_power_and_verify();
  EXPECT_LT(array.total(array.options.ssds, &DiskCounters::written_bytes), 1 << 20);
  EXPECT_EQ(array.status().mapped_bytes, kMinChunkBytes);
  array.restart();
  array.audit();
}

TEST(PagedMap, AStatusOfAStoppedArrayReadsOnlyTheEndOfALongJournal) {
  for (const bool dedup : {false, true}) {
    Scenario scenario{.logs = 0, .ssd_bytes = 2ULL << 30};
    scenario.options.size_bytes = 1 << 20;
    scenario.options.dedup.enabled = dedup;
    TestArray array(scenario);
    for (std::uint64_t write = 0; write < 700; ++write) array.write_chunk(write % 100);
    require(array.stop(), "stop");
    const auto look = [&](bool status_only) {
      array.reset_counters();
      require(array.start({.read_only = true, .status_only = status_only}), "start");
      const Status status = array.status();
      EXPECT_EQ(status.mapped_bytes, 100 * kMinChunkBytes);
      EXPECT_EQ(status.dedup.value_or(DedupStatus{}).stored_bytes, dedup ? status.mapped_bytes : 0);
      EXPECT_GE(status.commits.unlogged, 700);
      require(array.stop(), "stop");
      return array.total(array.options.ssds, &DiskCounters::read_bytes);
    };
    EXPECT_LT(20 * look(true), look(false));
  }
}

TEST(Memory, ArraysOfOneProcessShareTheMachine) {
  TestArray first;
  TestArray second;
  require(second.stop(), "stop");
  second.machine.memory_bytes = second.created.memory_when_full_bytes * 3 / 2;
  const Result<> started = second.start();
  ASSERT_FALSE(started);
  EXPECT_EQ(started.error().code, ErrorCode::no_memory);
  EXPECT_THAT(started.error().message, HasSubstr("the other arrays of this process leave"));
  require(first.stop(), "stop");
  second.start_and_verify();
}

}  // namespace
}  // namespace eplog::sim
