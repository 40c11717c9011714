// A deduplicated LUN as hosts see it. The crash, lost-member and conformance tests run on one too.

#include <set>

#include "harness/rig.h"

namespace eplog::test {
namespace {

using Dedup = Rig;

constexpr const char* kOutOfSpace = "07/27/07";
constexpr std::uint32_t kMibSectors = kMiB / kSector;

TEST_F(Dedup, DuplicatesAndCopiesTakeNoSpaceAndStayApartAfterAKill) {
  serve({.settings = "dedup = yes"});
  reference().write(host(), 0, kMibSectors);
  const Bytes data = reference().at(0, kMibSectors);
  const std::uint64_t written = array().status().total("ssd", "/written_bytes");
  host().must(command::write(2 * kMibSectors, data));
  const Bytes name = designators(host()).front();
  host().must(command::extended_copy(name, name, {{{0, kMibSectors}, 4 * kMibSectors}}));
  for (const std::uint64_t mib : {2, 4}) reference().note(mib * kMibSectors, data);
  EXPECT_LT(array().status().total("ssd", "/written_bytes") - written, kMiB / 16);

  crash();
  start();
  EXPECT_EQ(array().status().number("/dedup/saved_bytes"), 2 * kMiB);
  reference().write(host(), 3, 100);
  host().must(command::unmap({{2 * kMibSectors + 5, 1000}}));
  reference().note(2 * kMibSectors + 5, Bytes(1000 * kSector));
  reference().check(host());
}

TEST_F(Dedup, AStaleFingerprintSharesNothingEvenIfTheChecksumsAgree) {
  serve({.settings = "dedup = yes"});
  const auto write_block = [&](std::uint64_t lba, std::uint64_t seed) {
    host().must(command::write(lba, self_checksummed_block(seed)));
    reference().note(lba, self_checksummed_block(seed));
  };
  write_block(0, 1);
  stop();  // It saves the index, which a crash then brings back.
  start();
  write_block(0, 2);
  crash();
  start();
  write_block(8, 1);
  EXPECT_EQ(array().status().number("/dedup/false_matches"), 1);
  reference().check(host());
}

TEST_F(Dedup, OldCopiesOfItsOwnMapIndexLabelsAndRecordsAreOnlyData) {
  serve({.ssds = 3, .parity = 1, .logs = 1, .log_bytes = 2 * kMiB, .settings = "dedup = yes"});
  reference().churn(log_in_hosts(1), 50);
  stop();
  std::set<std::string> blocks;
  for (const std::string& member : array().members()) {
    const std::string image = read_file(array().file_of(member));
    for (std::size_t at = 0; at < image.size(); at += 4096) blocks.insert(image.substr(at, 4096));
  }
  start();
  std::uint64_t lba = 0;
  for (const std::string& block : blocks) {
    const Bytes data(block.begin(), block.end());
    host().must(command::write(lba += 8, data));
    reference().note(lba, data);
  }
  crash();
  start();
  EXPECT_EQ(array().status().text("/state"), "online");
  reference().check(host());
}

TEST_F(Dedup, AnOvercommittedLunThatFillsRefusesNewDataUntilSomeIsUnmapped) {
  serve({.settings = "dedup = yes\novercommit = yes\nsize = 32MiB"});
  const std::uint64_t capacity = array().status().number("/dedup/capacity_bytes") / kSector;
  for (std::uint64_t lba = 0; lba < capacity; lba += kMibSectors) {
    reference().write(host(), lba, std::min<std::uint64_t>(kMibSectors, capacity - lba));
  }
  const Bytes more = random_bytes(8 * kSector, 1);
  EXPECT_EQ(host().verdict(command::write(capacity, more)), kOutOfSpace);
  reference().check(host());

  host().must(command::unmap({{0, 8}}));
  reference().note(0, Bytes(8 * kSector));
  host().must(command::write(capacity, more));
  reference().note(capacity, more);
  reference().check(host());
}

}  // namespace
}  // namespace eplog::test
