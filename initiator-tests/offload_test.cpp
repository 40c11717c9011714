// The commands beyond plain reads and writes, each checked against the reference copy.

#include "harness/rig.h"

namespace eplog::test {
namespace {

class Offload : public Rig {
 protected:
  void repeat_in_reference(command::Range range, const Bytes& block) {
    for (std::uint64_t i = 0; i < range.blocks; ++i) reference().note(range.lba + i, block);
  }

  void check_across_a_crash() {
    reference().check(host());
    crash();
    start();
    reference().check(host());
  }

  // Each run as "first+count", with a "*" if it is mapped.
  std::string lba_status(std::uint64_t lba) {
    const Bytes data = host().must(command::get_lba_status(lba));
    std::string runs;
    for (std::size_t at = 8; at < data.size(); at += 16) {
      runs += std::to_string(big_endian(data, at, 8)) + "+" +
              std::to_string(big_endian(data, at + 8, 4)) + (data.at(at + 12) == 0 ? "* " : " ");
    }
    return runs;
  }

  const Bytes pattern_ = random_bytes(kSector, 1);
};

// tgt's default first burst is 64 KiB, but no PDU may carry more than 8 KiB.
TEST_F(Offload, AWriteOfImmediateDataAndDataOutLeavesNoResidual) {
  serve();
  for (const std::string initial_r2t : {"Yes", "No"}) {
    must(tgtd().tgtadm("update", "target",
                       {"--tid", "1", "--name", "InitialR2T", "--value", initial_r2t}));
    const Bytes data = random_bytes(34 * kSector, initial_r2t.size());
    const Reply reply = log_in().run(command::write(3, data));
    EXPECT_EQ(reply.verdict, kGood);
    EXPECT_EQ(reply.residual, 0);
    EXPECT_EQ(host().must(command::read(3, 34)), data);
  }
}

TEST_F(Offload, AnUnalignedUnmapZeroesExactlyItsRange) {
  serve({.ssd_bytes = 16 * kMiB, .settings = "size = 41MiB"});
  reference().fill(host());
  host().must(command::unmap({{7, 81990}}));
  reference().note(7, Bytes(81990 * kSector));
  EXPECT_EQ(lba_status(0), "0+8* 8+81984 81992+1976* ");
  check_across_a_crash();
  EXPECT_EQ(kMiB % (big_endian(host().must(command::inquiry_page(0xb0)), 28, 4) * kSector), 0);
}

TEST_F(Offload, WriteSameChangesExactlyItsRangeOrIsRefusedWhole) {
  serve({.ssd_bytes = 2 * kGiB, .settings = "size = 5GiB"});
  reference().write(host(), 0, 4096);
  host().must(command::write_same({5, 2048}, pattern_));
  repeat_in_reference({5, 2048}, pattern_);
  for (const std::uint32_t blocks : {1U << 23, (1U << 23) + 1, 0U}) {
    for (const Bytes& block : {random_bytes(kSector, 2), Bytes(kSector)}) {
      EXPECT_EQ(host().verdict(command::write_same({0, blocks}, block)), kInvalidField) << blocks;
    }
  }
  check_across_a_crash();

  const std::uint64_t end = array().size_bytes() / kSector;
  host().must(command::write_same({end - 3, 3}, pattern_));
  EXPECT_EQ(host().must(command::read(end - 4, 1)), Bytes(kSector));
  EXPECT_EQ(host().must(command::read(end - 3, 1)), pattern_);
  EXPECT_EQ(host().must(command::read(end - 1, 1)), pattern_);
}

class ZerosByWriteSame : public Offload, public testing::WithParamInterface<Variant> {};

TEST_P(ZerosByWriteSame, DeallocateOnlyWithTheUnmapBit) {
  serve(GetParam().spec);
  const auto without_data = [](std::uint8_t lba, std::uint8_t unmap_bit) {
    const auto flags = static_cast<std::uint8_t>(0x01 | unmap_bit);
    return command::raw({0x93, flags, 0, 0, 0, 0, 0, 0, 0, lba, 0, 0, 0, 16, 0, 0});
  };
  reference().write(host(), 0, 64);
  // Over data and over a hole, and from within a chunk.
  host().must(command::write_same({35, 60}, Bytes(kSector)));
  host().must(command::raw({0x41, 0, 0, 0, 0, 112, 0, 0, 1, 0}, Bytes(kSector)));
  host().must(without_data(128, 0));
  reference().note(35, Bytes(29 * kSector));
  const std::string stored = "0+96* 96+16 112+8* 120+8 128+16* 144+16240 ";
  EXPECT_EQ(lba_status(0), stored);
  check_across_a_crash();
  EXPECT_EQ(lba_status(0), stored);

  host().must(command::write_same({40, 80}, Bytes(kSector), /*unmap=*/true));
  host().must(without_data(128, 0x08));
  EXPECT_EQ(lba_status(0), "0+40* 40+16344 ");
  reference().check(host());
}

INSTANTIATE_TEST_SUITE_P(Arrays, ZerosByWriteSame,
                         testing::Values(Variant{"Plain", {.settings = "size = 8MiB"}},
                                         Variant{"Dedup",
                                                 {.settings = "size = 8MiB\ndedup = yes"}}),
                         testing::PrintToStringParamName());

TEST_F(Offload, LbaStatusIsTrueBeforeAndAfterACommit) {
  serve({.settings = "size = 8MiB"});
  EXPECT_EQ(lba_status(0), "0+16384 ");
  reference().write(host(), 17, 1);
  reference().write(host(), 1000, 100);
  host().must(command::unmap({{1016, 16}}));
  const std::string runs = "3+13 16+8* 24+976 1000+16* 1016+16 1032+72* 1104+15280 ";
  EXPECT_EQ(lba_status(3), runs);
  must(array().eplogctl("commit"));
  EXPECT_EQ(lba_status(3), runs);
}

TEST_F(Offload, ExtendedCopyRunsItsSegmentsInOrder) {
  serve();
  reference().write(host(), 0, 8192);
  const Bytes name = designators(host()).front();
  // Unaligned; from the first's result; onto itself, both ways; onto a source; from a hole.
  const std::vector<command::Copy> copies{{{3, 4099}, 9001},  {{9100, 777}, 15000},
                                          {{100, 3000}, 105}, {{4000, 3000}, 3991},
                                          {{0, 64}, 9100},    {{20000, 100}, 50}};
  host().must(command::extended_copy(name, name, copies));
  for (const command::Copy& copy : copies) {
    reference().note(copy.destination_lba, reference().at(copy.source.lba, copy.source.blocks));
  }
  check_across_a_crash();
}

TEST_F(Offload, ExtendedCopyThatNamesAnotherLunTouchesNeither) {
  serve();
  TestArray& other = make_array();
  must(tgtd().add_lun(other.config(), 1, 2));
  Session& other_host = log_in(1, 2);
  other_host.wait_until_ready();
  host().wait_until_ready();
  reference().write(host(), 0, 64);
  make_reference(other).write(other_host, 0, 64);

  const Bytes own = designators(host()).front();
  const Bytes foreign = designators(other_host).front();
  for (const auto& [source, destination] :
       {std::pair{foreign, own}, std::pair{own, foreign}, std::pair{foreign, foreign}}) {
    EXPECT_EQ(host().verdict(command::extended_copy(source, destination, {{{0, 8}, 8}})),
              "0a/0d/02");
  }
  for (const TestArray* each : {&array(), &other}) {
    const Report status = each->status();
    EXPECT_EQ(status.number("/host/reads"), 0);
    EXPECT_EQ(status.number("/host/writes"), 1);
    EXPECT_EQ(status.total("ssd", "/read/data_bytes"), 0);
  }
  reference().check(host());
}

TEST_F(Offload, OrWriteAndWriteAndVerifyStoreWhatTheyShould) {
  serve();
  Bytes data = random_bytes(1001 * kSector, 2);
  host().must(command::write_and_verify(3, data));
  const Bytes more = random_bytes(data.size(), 3);
  host().must(command::or_write(3, more));
  for (std::size_t i = 0; i < data.size(); ++i) data[i] |= more[i];
  reference().note(3, data);
  check_across_a_crash();
}

TEST_F(Offload, AtomicWritesAreWholeAfterAKill) {
  constexpr std::uint64_t kBlocks = 255;
  constexpr std::uint64_t kPlaces = 32;
  serve();
  for (std::uint8_t round = 1; round <= 3; ++round) {
    for (std::uint64_t place = 0; place < kPlaces; ++place) {
      host().send(command::write_atomic(place * kBlocks, Bytes(kBlocks * kSector, round)),
                  [](const Reply&) {});
    }
    Session::serve({&host()}, [&] { return host().outstanding() < kPlaces; });
    crash();
    start();
    unsigned kept = 0;
    for (std::uint64_t place = 0; place < kPlaces; ++place) {
      const Bytes stored = host().must(command::read(place * kBlocks, kBlocks));
      ASSERT_TRUE(stored == Bytes(stored.size(), stored[0])) << "torn at " << place;
      kept += stored[0] == round ? 1 : 0;
    }
    EXPECT_GT(kept, 0);
  }
}

}  // namespace
}  // namespace eplog::test
