// What scrubs, replacements and the commits after a loss cost the hosts and the disks.
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

TEST(Maintenance, AScrubOfManyCheckpointFramesDoesNotHoldUpWritesThatNeedACommit) {
  Scenario scenario{.logs = 0, .ssd_bytes = 256 << 20};
  scenario.options.size_bytes = 1 << 20;
  Trial trial(scenario);
  for (const auto& [path, disk] : trial.machine.paths) disk->latency = 200us;
  for (std::uint64_t write = 0; write < 700; ++write) trial.write_chunk(write % 256);
  require(trial.await(trial.service().start_scrub()), "scrub");
  Time longest{};
  while (trial.status().scrub) {
    const Time sent = trial.machine.now;
    trial.write_chunk(0);
    longest = std::max(longest, trial.machine.now - sent);
    trial.pause(1ms);
  }
  EXPECT_LT(longest, 150ms);
}

TEST(Maintenance, ANewMemberHasAllItsLabelsWhateverItsSpeed) {
  for (const Time latency : {Time(50us), Time(1ms), Time(4ms), Time(20ms)}) {
    for (const char* path : {"log0", "ssd0"}) {
      Trial trial;
      for (const auto& [name, disk] : trial.machine.paths) disk->latency = 100us;
      Disk& fresh = trial.add_replacement(trial.member(path).role);
      fresh.latency = latency;
      trial.start_replace(path, fresh.name);
      trial.wait_for_repairs();
      EXPECT_EQ(trial.scrub().repaired_chunks, 0) << path;
      EXPECT_EQ(trial.member(fresh.name).errors.checksum, 0) << path;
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
    Trial trial(scenario);
    trial.hosts.pattern = Pattern(Texture::mostly_zeros);
    for (std::uint64_t write = 0; write < 2 * kChunks - 400; ++write) {
      trial.run({Operation::write, write * 1409 % (2 * kChunks) * 128, 1});
    }
    ASSERT_EQ(trial.status().uncommitted_chunks, 2 * kChunks - 400);

    std::uint64_t last_offset = 0;
    std::uint64_t seeks_back = 0;
    trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
      if (disk.name != "log0" || io.kind != Io::Kind::read) return;
      if (std::exchange(last_offset, io.offset) > io.offset) ++seeks_back;
    };
    trial.unplug(lost);
    trial.commit();
    trial.machine.on_submit = nullptr;
    EXPECT_LE(seeks_back, 20);  // The steps in which it finds out that they are gone.
    trial.verify();
  }
}

}  // namespace
}  // namespace eplog::sim
