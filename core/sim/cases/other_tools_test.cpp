// What firmware, partitioners and other makes of drive do to an array.
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kDiskBytes = 64 << 20;

Scenario small_lun_on_large_disks() {
  Scenario scenario{.ssd_bytes = kDiskBytes, .log_bytes = kDiskBytes};
  scenario.options.size_bytes = 1 << 20;
  return scenario;
}

void overwrite_every_disk(TestArray& array, std::uint64_t offset, std::uint64_t length,
                          std::byte fill) {
  for (const auto& [path, disk] : array.machine.paths) {
    disk->medium.write(offset, std::vector(length, fill));
    disk->medium.persist(disk->medium.mark());
  }
}

TEST(OtherTools, FirmwareThatZeroesTheFirstBlocksOfEveryMemberCostsNothing) {
  TestArray array;
  array.fill_and_log();
  array.crash(Crash::power);
  overwrite_every_disk(array, 4096, 12288, {});
  array.start_and_verify();
  EXPECT_EQ(array.status().state, ArrayState::online);
  EXPECT_EQ(array.scrub().repaired_chunks, 0);
}

TEST(OtherTools, AMebibyteOverBothEndsOfEveryMemberCostsNothing) {
  for (const std::byte fill : {std::byte{0}, std::byte{0xee}}) {
    TestArray array(small_lun_on_large_disks());
    array.fill_and_log();
    array.crash(Crash::power);
    overwrite_every_disk(array, 0, 1 << 20, fill);
    overwrite_every_disk(array, kDiskBytes - (1 << 20), 1 << 20, fill);
    array.start_and_verify();
    EXPECT_EQ(array.status().state, ArrayState::online);
    EXPECT_EQ(array.scrub().repaired_chunks, 0);  // The start has put the labels back.
  }
}

TEST(OtherTools, ADestroyedArrayDoesNotComeBackFromItsAnchors) {
  TestArray array(small_lun_on_large_disks());
  require(array.stop(), "stop");
  Process process(array.machine);
  require(destroy(array.options, &process), "destroy");
  const Result<> started = array.start();
  ASSERT_FALSE(started);
  EXPECT_EQ(started.error().code, ErrorCode::not_found);
}

TEST(OtherTools, AReplacementMayBeAThousandthSmaller) {
  TestArray array(small_lun_on_large_disks());
  array.fill();
  for (const char* path : {"ssd1", "log0"}) {
    const Disk& smaller = array.machine.add_disk("smaller", kDiskBytes - kDiskBytes / 1024, 512);
    array.start_replace(path, smaller.name);
    array.wait_for_repairs();
  }
  array.verify_without({"ssd0", "ssd2"});
}

TEST(OtherTools, EveryWriteToAnSsdIsWholePages) {
  TestArray array({.ssd_sector_bytes = 512});
  std::uint64_t writes = 0;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (io.kind != Io::Kind::write || !disk.name.starts_with("ssd")) return;
    ++writes;
    EXPECT_EQ((io.offset | io.length) % kPageBytes, 0);
  };
  array.fill_and_log();
  require(array.stop(), "stop");
  EXPECT_GT(writes, 0);
}

}  // namespace
}  // namespace eplog::sim
