// Data that a CRC cannot tell apart.
#include "coding/checksum.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

// Every free slot holds an old block, which has the same CRC32C as any other.
void age_with_self_checksummed_blocks(TestArray& array) {
  array.hosts.pattern = Pattern(Texture::self_checksummed);
  for (int round = 0; round < 3; ++round) array.fill();
}

TEST(SelfChecksummedData, HasOneCrcWhateverItHolds) {
  const Pattern pattern(Texture::self_checksummed);
  const std::vector<std::byte> one = pattern.to_sectors(std::vector<Value>{1, 2, 3, 4, 5, 6, 7, 8});
  const std::vector<std::byte> other =
      pattern.to_sectors(std::vector<Value>(8, 0xfedcba9876543210));
  EXPECT_NE(one, other);
  EXPECT_EQ(crc32c(one), crc32c(other));
}

TEST(SelfChecksummedData, IsOldOrNewWhenOnlyTheLogKeepsItThroughAPowerCut) {
  TestArray array;
  age_with_self_checksummed_blocks(array);
  std::map<std::string, Medium> flushed;
  for (const std::string& path : array.options.ssds) flushed.emplace(path, array.disk(path).medium);
  for (std::uint64_t chunk = 0; chunk < 22; ++chunk) array.write_chunk(5 * chunk);
  array.crash(Crash::process);
  array.release();
  array.model.crash(Survives::power_cut);
  for (const auto& [path, medium] : flushed) array.disk(path).medium = medium;
  array.start_and_verify();
}

TEST(SelfChecksummedData, ThatADriveLosesOrMisplacesIsRestored) {
  for (const auto flaw :
       {&Faults::lost_write, &Faults::misdirected_write, &Faults::misdirected_read}) {
    TestArray array;
    age_with_self_checksummed_blocks(array);
    array.disk("ssd1").faults.*flaw = 2;
    array.write_at_random(60);
    array.verify();
    array.commit();
    array.disk("ssd1").faults = {};
    array.verify_without({"ssd0"});
  }
}

}  // namespace
}  // namespace eplog::sim
