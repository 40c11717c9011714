// Sectors that cannot be read, and sectors that hold another block with the same CRC32C.

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "harness/rig.h"

namespace eplog::test {
namespace {

struct ReadError {
  int number;
  FaultyDisk::Form form = FaultyDisk::Form::file;
};

void PrintTo(const ReadError& error, std::ostream* out) {
  *out << strerrorname_np(error.number) << (error.form == FaultyDisk::Form::file ? "" : "OfDevice");
}

class BadSectors : public Rig, public testing::WithParamInterface<ReadError> {};

TEST_P(BadSectors, OnMoreSsdsThanParityCoversAreRepairedAndCostNoMember) {
  const Words members{"ssd0", "ssd1", "ssd2"};
  serve({.faulty = members, .faulty_form = GetParam().form, .settings = "size = 1MiB"});
  reference().write(host(), 0, reference().sectors());
  must(array().eplogctl("commit"));
  // They are neighbours, so that a read which takes in more than the bad chunk costs data.
  const auto spoil_three_stripes = [&] {
    constexpr std::uint64_t kStripeBlocks = std::uint64_t{4} * 8;
    std::uint64_t stripe = 10;
    for (const std::string& member : members) {
      const std::vector<std::uint64_t> lbas = reference().blocks_in(array().file_of(member));
      const std::uint64_t lba = *std::ranges::lower_bound(lbas, stripe * kStripeBlocks);
      stripe = lba / kStripeBlocks + 1;
      array().faulty(member).spoil_sector(array().offset_of(member, reference().at(lba, 8)),
                                          GetParam().number);
    }
  };
  const auto expect_repairs = [&] {
    EXPECT_EQ(array().status().text("/state"), "online");
    for (const std::string& member : members) {
      ASSERT_EQ(array().state_of(member), "online");
      wait_until(member + " is repaired", [&] { return !array().faulty(member).has_bad_sector(); });
    }
  };

  spoil_three_stripes();
  must(array().eplogctl("scrub"));
  EXPECT_EQ(array().status().number("/last_scrub/repaired_chunks"), 3);
  expect_repairs();

  spoil_three_stripes();
  reference().check(host());
  expect_repairs();
}

// What Linux gives for a medium error, for a failed check of protection information, and otherwise.
INSTANTIATE_TEST_SUITE_P(Errors, BadSectors,
                         testing::Values(ReadError{ENODATA, FaultyDisk::Form::block_device},
                                         ReadError{ENODATA}, ReadError{EILSEQ}, ReadError{EIO}),
                         testing::PrintToStringParamName());

class SelfChecksummedBlocks : public Rig, public testing::WithParamInterface<Variant> {
 protected:
  // Afterwards the free slots hold such blocks too.
  void SetUp() override {
    ArraySpec spec = GetParam().spec;
    spec.ssd_bytes = 2 * kMiB;
    spec.settings += "\ndiscard = no\n[commit]\nidle = 0";
    serve(spec.all_faulty());
    for (int pass = 0; pass < 3; ++pass) {
      for (std::uint64_t lba = 0; lba < reference().sectors(); lba += 256) {
        write_blocks(lba, std::min<std::uint64_t>(256, reference().sectors() - lba) / 8);
      }
      must(array().eplogctl("commit"));
    }
  }

  void write_blocks(std::uint64_t lba, std::uint64_t count) {
    Bytes data;
    while (count-- > 0) {
      const Bytes block = self_checksummed_block(++blocks_made_);
      data.insert(data.end(), block.begin(), block.end());
    }
    host().must(command::write(lba, data));
    reference().note(lba, data);
  }

 private:
  std::uint64_t blocks_made_ = 0;
};

TEST_P(SelfChecksummedBlocks, AreOldOrNewWhenOnlyTheLogKeptTheirWrites) {
  reference().flush(host());
  for (std::uint64_t block = 0; block < 22; ++block) write_blocks(block * 13 * 8, 1);
  array().switch_off();
  crash();
  array().switch_on(
      [](const std::string& member) { return member.starts_with("ssd") ? Loss::all : Loss::none; });
  reference().doubt_unflushed();
  start();
  reference().check(host());
}

TEST_P(SelfChecksummedBlocks, AreRepairedWhenAnotherHasLandedInTheirPlace) {
  write_blocks(80, 1);
  // The first has committed parity, and the second is in the log.
  for (const std::uint64_t lba : {0, 80}) {
    const Bytes block = reference().at(lba, 8);
    for (const std::string& member : array().holders_of(block)) {
      array().overwrite(member, array().offset_of(member, block), reference().at(800, 8));
    }
  }
  reference().check(host());
  EXPECT_GE(array().status().total("ssd", "/checksum_errors"), 2);
}

INSTANTIATE_TEST_SUITE_P(Arrays, SelfChecksummedBlocks,
                         testing::Values(Variant{"Plain"},
                                         Variant{"Dedup", {.settings = "dedup = yes"}}),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace eplog::test
