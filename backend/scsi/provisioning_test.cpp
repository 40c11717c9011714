#include "scsi/task_fixture.h"

namespace eplog::scsi {
namespace {

class Provisioning : public TaskFixture {
 protected:
  std::string start_unmap(const std::vector<std::pair<std::uint64_t, std::uint64_t>>& ranges,
                          std::size_t bytes_cut = 0) {
    Bytes list(8 + 16 * ranges.size());
    set_field(list, 0, 2, list.size() - 2);
    set_field(list, 2, 2, list.size() - 8);
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      set_field(list, 8 + 16 * i, 8, ranges[i].first);
      set_field(list, 16 + 16 * i, 4, ranges[i].second);
    }
    list.resize(list.size() - bytes_cut);
    Bytes cdb{0x42, 0, 0, 0, 0, 0, 0, 0, 0};
    set_field(cdb, 7, 2, list.size());
    return start(cdb, list);
  }

  std::string answer_probe(bool mapped, std::uint64_t end_lba) {
    request().mapped = mapped;
    request().position = end_lba * kSectorBytes;
    return hand_back();
  }
};

TEST_F(Provisioning, UnmapSubmitsEveryRangeAtOnce) {
  ASSERT_EQ(start_unmap({{7, 81990}, {5, 0}, {kBlocks - 1, 1}}), "queued");
  ASSERT_EQ(task_.requests().size(), 2);
  EXPECT_EQ(request(0).length, 81990 * kSectorBytes);
  EXPECT_EQ(request(1).offset, (kBlocks - 1) * kSectorBytes);
}

TEST_F(Provisioning, OneBadRangeRefusesTheWholeUnmap) {
  EXPECT_EQ(start_unmap({{0, 8}, {kBlocks, 1}}), "5/2100");
  EXPECT_EQ(start_unmap({{0, kMaxUnmapListBytes / kSectorBytes}, {0, 1}}), "5/2600");
  EXPECT_EQ(start_unmap({kMaxUnmapDescriptors + 1, {0, 1}}), "5/2600");
  EXPECT_EQ(start_unmap({{0, 8}, {8, 8}}, 1), "5/1a00");
}

TEST_F(Provisioning, WriteSameOfLengthZeroIsRefused) {
  EXPECT_EQ(start(cdb_16(0x93, 0, kBlocks - 5, 0), Bytes(512, 1)), "5/2400");
}

TEST_F(Provisioning, WriteSameWithNoDataOutRepeatsZerosAndObeysTheUnmapBit) {
  for (const std::uint8_t flags : Bytes{0x01, 0x09}) {
    ASSERT_EQ(start(cdb_16(0x93, flags, 0, 8)), "queued");
    EXPECT_EQ(request().operation, Operation::write_same);
    EXPECT_EQ(std::ranges::count(request().data, std::byte{0}), kSectorBytes);
    EXPECT_EQ(request().stores_zeros, flags == 0x01);
  }
  EXPECT_EQ(start(cdb_16(0x93, 0x08, 0, 8)), "5/2400");
}

TEST_F(Provisioning, WriteSameKeepsAPatternDespiteTheUnmapBit) {
  ASSERT_EQ(start(cdb_16(0x93, 0x08, 0, 8), Bytes(512, 1)), "queued");
  EXPECT_EQ(request().operation, Operation::write_same);
}

TEST_F(Provisioning, AThickDiskRefusesToUnmap) {
  disk_.settings.thin = false;
  EXPECT_EQ(start_unmap({{0, 8}}), "5/2000");
  EXPECT_EQ(start(cdb_16(0x93, 0x08, 0, 8), Bytes(512)), "5/2400");
}

TEST_F(Provisioning, EveryBlockOfAThickDiskIsMapped) {
  disk_.settings.thin = false;
  ASSERT_EQ(start(cdb_16(0x9e, 0x12, 0, 24), {}, 24), "queued");
  ASSERT_EQ(answer_probe(false, 16), "good");
  EXPECT_EQ(in_[20], 0);
}

TEST_F(Provisioning, LbaStatusJoinsThePartsOfARunAndStopsWhenTheAnswerIsFull) {
  ASSERT_EQ(start(cdb_16(0x9e, 0x12, 3, 40), {}, 40), "queued");
  ASSERT_EQ(answer_probe(false, 16), "queued");
  ASSERT_EQ(answer_probe(false, 64), "queued");
  ASSERT_EQ(answer_probe(true, 72), "good");
  EXPECT_EQ(in_, (Bytes{0, 0, 0, 36, 0, 0, 0, 0,                            //
                        0, 0, 0, 0,  0, 0, 0, 3,  0, 0, 0, 61, 1, 0, 0, 0,  //
                        0, 0, 0, 0,  0, 0, 0, 64, 0, 0, 0, 8,  0, 0, 0, 0}));
}

TEST_F(Provisioning, LbaStatusOfAHugeHoleFitsItsDescriptor) {
  ASSERT_EQ(start(cdb_16(0x9e, 0x12, 0, 4096), {}, 4096), "queued");
  const std::uint64_t probed = request().length / kSectorBytes;
  ASSERT_EQ(answer_probe(false, probed), "good");
  EXPECT_EQ(field(in_, 16, 4), probed);
}

}  // namespace
}  // namespace eplog::scsi
