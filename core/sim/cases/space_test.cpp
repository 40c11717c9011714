// A full volume, unmapping, and discard.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

TEST(Space, FullVolumeWithATinyLogIsOverwrittenUnmappedAndRecovered) {
  Scenario scenario{.log_bytes = 256 << 10};
  scenario.options.spare_percent = 1;
  TestArray array(scenario);
  const std::uint64_t chunks = array.model.sectors() / kChunkSectors;
  array.fill();
  EXPECT_EQ(array.status().mapped_bytes, array.created.capacity_bytes);
  for (int pass = 0; pass < 5; ++pass) {
    array.sweep(Operation::write, kChunkSectors << pass);
    array.write_at_random(chunks / 2);
  }
  EXPECT_GT(array.status().commits.space, 5);
  array.on_chunks(Operation::unmap, 3, chunks / 2);
  array.write_at_random(10);
  array.flush();

  array.crash(Crash::power);
  unsigned crashes_in_recovery = 0;
  for (std::uint64_t turns = 1; !array.running(); turns += 3) {
    array.arm_crash(Crash::power, turns);
    if (!array.start() && !array.crashed()) FAIL() << "a recovery failed";
    crashes_in_recovery += array.crashed() ? 1 : 0;
  }
  array.disarm_crash();
  EXPECT_GT(crashes_in_recovery, 5);
  array.verify();

  array.fill();
  array.unplug({"ssd1"});
  array.write_at_random(chunks);
  array.replace("ssd1");
  array.audit();
  array.verify_without({"ssd0", "ssd2"});
}

TEST(Space, UnmapFreesWholeChunksAndProbeSaysWhich) {
  TestArray array;
  array.fill();
  array.reset_counters();
  array.run({Operation::unmap, 8 * kChunkSectors - 1, 16 * kChunkSectors + 2});
  EXPECT_EQ(array.total(array.options.ssds, &DiskCounters::written_bytes), 2 * kMinChunkBytes);

  const auto expect_run = [&](std::uint64_t first, bool mapped, std::uint64_t end) {
    array.on_chunks(Operation::probe, first, 64);
    EXPECT_EQ(array.hosts.last_answer().mapped, mapped);
    EXPECT_EQ(array.hosts.last_answer().position, end * kMinChunkBytes);
  };
  for (int commits = 0; commits < 2; ++commits) {
    expect_run(0, true, 8);
    expect_run(8, false, 24);
    expect_run(24, true, 24 + 64);
    array.commit();
  }
  EXPECT_EQ(array.status().mapped_bytes, array.created.identity.size_bytes - 16 * kMinChunkBytes);
}

TEST(Space, FreedSpaceIsDiscardedInLargeExtentsUnlessThatIsTurnedOff) {
  for (const bool discard : {true, false}) {
    Scenario scenario{.data = 2, .parity = 1, .logs = 1, .ssd_bytes = 24 << 20};
    scenario.options.discard = discard;
    TestArray array(scenario);
    array.fill();
    array.pause(60s);
    array.reset_counters();
    array.machine.on_submit = [](const Disk&, const Io& io) {
      if (io.kind == Io::Kind::discard) {
        EXPECT_GE(io.length, 256 << 10);
      }
    };
    array.run({Operation::unmap, 0, array.model.sectors() / 2});
    array.commit();
    array.pause(60s);
    const std::uint64_t discarded = array.total(array.options.ssds, &DiskCounters::discarded_bytes);
    EXPECT_GE(discarded, discard ? array.created.identity.size_bytes / 2 : 0);
    EXPECT_EQ(discarded > 0, discard);
    array.verify_without({"ssd0"});
  }
}

TEST(Space, ScatteredWritesLeaveMostOfTheSpareSpaceWholeForLongOnes) {
  Scenario scenario{
      .data = 2, .parity = 1, .logs = 1, .ssd_bytes = 32 << 20, .log_bytes = 16 << 20};
  scenario.options.chunk_bytes = 64 << 10;
  scenario.options.spare_percent = 50;
  TestArray array(scenario);
  array.hosts.pattern = Pattern(Texture::mostly_zeros);
  array.sweep(Operation::write, 1024);
  array.restart_with(&Limits::least_scattered_slots, 4);
  const auto pages_in_use = [&] { return array.disk("ssd0").medium.written_pages().size(); };
  const std::uint64_t before = pages_in_use();

  const std::uint64_t stripes = array.model.sectors() / 256;
  for (std::uint64_t write = 0; write < 2 * stripes; ++write) {
    array.run({Operation::write, write * 37 % stripes * 256, 128});
  }
  EXPECT_LT(pages_in_use() - before, (16 << 20) / kPageBytes / 4);
  array.commit();
  array.reset_counters();
  array.run({Operation::write, 0, 2048});
  EXPECT_LE(array.disk("ssd0").counters.writes, 4);
}

}  // namespace
}  // namespace eplog::sim
