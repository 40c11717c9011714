// What scrubs, replacements and the commits after a loss cost the hosts and the disks.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

TEST(Maintenance, AScrubOfManyCheckpointFramesDoesNotHoldUpWritesThatNeedACommit) {
  Scenario scenario{.logs = 0, .ssd_bytes = 1 << 30};
  scenario.options.size_bytes = 1 << 20;
  TestArray array(scenario);
  require(array.stop(), "stop");
  array.limits.journal_read_bytes = Limit(kPageBytes);
  require(array.start(), "start");
  for (const auto& [path, disk] : array.machine.paths) disk->latency = 200us;
  for (std::uint64_t write = 0; write < 700; ++write) array.write_chunk(write % 256);
  require(array.await(array.service().start_scrub()), "scrub");
  Time longest{};
  while (array.status().scrub) {
    const Time sent = array.machine.now;
    array.write_chunk(0);
    longest = std::max(longest, array.machine.now - sent);
    array.pause(1ms);
  }
  EXPECT_LT(longest, 150ms);
}

TEST(Maintenance, ANewMemberHasAllItsLabelsWhateverItsSpeed) {
  for (const Time latency : {Time(50us), Time(1ms), Time(4ms), Time(20ms)}) {
    for (const char* path : {"log0", "ssd0"}) {
      TestArray array;
      for (const auto& [name, disk] : array.machine.paths) disk->latency = 100us;
      Disk& fresh = array.add_replacement(array.member(path).role);
      fresh.latency = latency;
      array.start_replace(path, fresh.name);
      array.wait_for_repairs();
      EXPECT_EQ(array.scrub().repaired_chunks, 0) << path;
      EXPECT_EQ(array.member(fresh.name).errors.checksum, 0) << path;
    }
  }
}

// More than 32 MiB of the log's chunks are on each SSD, in no order.
TEST(Maintenance, TheCommitAfterSsdsAreLostReadsTheLogInOrder) {
  for (const std::vector<std::string>& lost :
       std::vector<std::vector<std::string>>{{"ssd0"}, {"ssd0", "ssd1"}}) {
    constexpr std::uint64_t kChunks = 1800;
    Scenario scenario{.data = 2, .ssd_bytes = 512 << 20, .log_bytes = 512 << 20};
    scenario.options.chunk_bytes = 64 << 10;
    scenario.options.size_bytes = 2 * kChunks * (64 << 10);
    scenario.options.commit.idle = 0s;
    TestArray array(scenario);
    array.restart_with(&Limits::least_scattered_slots, UINT32_MAX);
    array.hosts.pattern = Pattern(Texture::mostly_zeros);
    for (std::uint64_t write = 0; write < 2 * kChunks - 400; ++write) {
      array.run({Operation::write, write * 1409 % (2 * kChunks) * 128, 1});
    }
    ASSERT_EQ(array.status().uncommitted_chunks, 2 * kChunks - 400);

    std::uint64_t last_offset = 0;
    std::uint64_t seeks_back = 0;
    array.machine.on_submit = [&](const Disk& disk, const Io& io) {
      if (disk.name != "log0" || io.kind != Io::Kind::read) return;
      if (std::exchange(last_offset, io.offset) > io.offset) ++seeks_back;
    };
    array.unplug(lost);
    array.commit();
    array.machine.on_submit = nullptr;
    EXPECT_LE(seeks_back, 20);  // The steps in which it finds out that they are gone.
    array.verify();
  }
}

}  // namespace
}  // namespace eplog::sim
