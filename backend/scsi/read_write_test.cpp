#include "scsi/task_fixture.h"

namespace eplog::scsi {
namespace {

using ReadWrite = TaskFixture;

TEST_F(ReadWrite, EveryCdbLengthAddressesTheSameBlocks) {
  for (const Bytes& cdb : {Bytes{0x0a, 0x01, 0x02, 0x03, 2}, Bytes{0x2a, 0, 0, 1, 2, 3, 0, 0, 2},
                           Bytes{0xaa, 0, 0, 1, 2, 3, 0, 0, 0, 2}, cdb_16(0x8a, 0, 0x010203, 2)}) {
    ASSERT_EQ(start(cdb, Bytes(1024)), "queued");
    EXPECT_EQ(request().operation, Operation::write);
    EXPECT_EQ(request().offset, 0x010203 * kSectorBytes);
    EXPECT_EQ(request().length, 1024);
    EXPECT_FALSE(request().durable);
  }
}

TEST_F(ReadWrite, ASixByteCdbCountsZeroAs256AndHasNoFuaBit) {
  ASSERT_EQ(start({0x0a, 0x08, 0, 0, 0}, Bytes(256 * kSectorBytes)), "queued");
  EXPECT_EQ(request().offset, 0x080000 * kSectorBytes);
  EXPECT_EQ(request().length, 256 * kSectorBytes);
  EXPECT_FALSE(request().durable);
}

TEST_F(ReadWrite, FuaMakesEveryKindOfWriteDurable) {
  for (const std::uint8_t opcode : Bytes{0x89, 0x8a, 0x8b, 0x9c}) {
    ASSERT_EQ(start(cdb_16(opcode, 0x08, 0, 1), Bytes(opcode == 0x89 ? 1024 : 512)), "queued");
    EXPECT_TRUE(request().durable);
  }
}

TEST_F(ReadWrite, AReadWithFuaFlushesToo) {
  ASSERT_EQ(start(cdb_16(0x88, 0x08, 0, 1), {}, 512), "queued");
  EXPECT_EQ(request(0).operation, Operation::flush);
  EXPECT_EQ(request(1).operation, Operation::read);
}

TEST_F(ReadWrite, RangesThatLeaveTheDiskOrWrapAreRefused) {
  EXPECT_EQ(start(cdb_16(0x88, 0, kBlocks - 1, 1), {}, 512), "queued");
  EXPECT_EQ(start(cdb_16(0x88, 0, kBlocks - 1, 2), {}, 1024), "5/2100");
  EXPECT_EQ(start(cdb_16(0x88, 0, ~std::uint64_t{0}, 2), {}, 1024), "5/2100");
  EXPECT_EQ(start(cdb_16(0x88, 0, std::uint64_t{1} << 55, 1), {}, 512), "5/2100");
}

TEST_F(ReadWrite, ALengthThatWrapsAtFourGibibytesIsRefused) {
  EXPECT_EQ(start(cdb_16(0x8a, 0, 0, (1 << 23) + 1), Bytes(512)), "5/2400");
}

TEST_F(ReadWrite, AShortReadBufferGetsItsBytesAndNoMore) {
  ASSERT_EQ(start(cdb_16(0x88, 0, 8, 4), {}, 700), "queued");
  EXPECT_EQ(request(0).length, 512);
  EXPECT_EQ(request(1).offset, 9 * kSectorBytes);
  std::ranges::fill(request(1).into, std::byte{7});
  EXPECT_EQ(hand_back(), "good");
  EXPECT_EQ(in_[511], 0xee);
  EXPECT_EQ(in_[699], 7);
  EXPECT_EQ(task_.reply().in_length, 2048);
}

TEST_F(ReadWrite, AWriteStoresNoMoreThanBothTheCdbAndTheBufferHold) {
  ASSERT_EQ(start(cdb_16(0x8a, 0, 0, 1), Bytes(2048)), "queued");
  EXPECT_EQ(request().data.size(), 512);
  ASSERT_EQ(start(cdb_16(0x8a, 0, 0, 4), Bytes(1024)), "queued");
  EXPECT_EQ(request().length, 1024);
  EXPECT_EQ(task_.reply().out_length, 2048);
}

TEST_F(ReadWrite, AWriteThatWasNotSentAsOneIsRefused) {
  EXPECT_EQ(start(cdb_16(0x8a, 0, 0, 1), {}, 512), "5/0e03");
}

TEST_F(ReadWrite, AtomicWritesAreRefusedRatherThanCutShort) {
  EXPECT_EQ(start(cdb_16(0x9c, 0, 0, 2), Bytes(512)), "5/2400");
  EXPECT_EQ(start(cdb_16(0x9c, 0, 0, 257), Bytes(257 * kSectorBytes)), "5/2400");
  EXPECT_EQ(start(cdb_16(0x9c, 0, 0, 0x10001), Bytes(512)), "5/2400");  // An atomic boundary.
  ASSERT_EQ(start(cdb_16(0x9c, 0, 0, 256), Bytes(256 * kSectorBytes)), "queued");
  EXPECT_EQ(request().operation, Operation::write_atomic);
}

TEST_F(ReadWrite, CompareAndWriteExpectsTheFirstHalfAndStoresTheSecond) {
  Bytes data(512, 1);
  data.resize(1024, 2);
  ASSERT_EQ(start(cdb_16(0x89, 0, 5, 1), data), "queued");
  EXPECT_EQ(request().expected[511], std::byte{1});
  EXPECT_EQ(request().data[0], std::byte{2});
  request().outcome = Outcome::miscompare;
  request().position = 77;
  EXPECT_EQ(hand_back(), "e/1d00");
  EXPECT_EQ(sense_information(), 77);
}

TEST_F(ReadWrite, EveryFailureOfTheArrayHasItsSenseAndSendsNoData) {
  for (const auto& [outcome, sense] : {std::pair{Outcome::invalid, "4/4400"},
                                       {Outcome::starting, "2/0401"},
                                       {Outcome::faulted, "2/0403"},
                                       {Outcome::read_only, "7/2700"},
                                       {Outcome::unreadable, "3/1100"}}) {
    ASSERT_EQ(start(cdb_16(0x88, 0, 0, 16), {}, 8192), "queued");
    request().outcome = outcome;
    request().position = 4096;
    EXPECT_EQ(hand_back(), sense);
    EXPECT_EQ(task_.reply().in_length, 0);
  }
  EXPECT_EQ(sense_information(), 8);
}

TEST_F(ReadWrite, AFailedWriteClaimsNoneOfItsData) {
  ASSERT_EQ(start(cdb_16(0x8a, 0, 0, 9), Bytes(9 * kSectorBytes)), "queued");
  request().outcome = Outcome::unreadable;
  request().position = 4096;
  EXPECT_EQ(hand_back(), "3/1100");
  EXPECT_EQ(task_.reply().out_length, 0);
}

TEST_F(ReadWrite, AFailedFlushIsNeverGood) {
  ASSERT_EQ(start({0x35}), "queued");
  request().outcome = Outcome::faulted;
  EXPECT_EQ(hand_back(), "2/0403");
}

TEST_F(ReadWrite, VerifyReadsInPiecesAndNamesTheFirstDifference) {
  Bytes data(1 << 20);
  data[300000] = 1;
  ASSERT_EQ(start(cdb_16(0x8f, 0x02, 0, 2048), data), "queued");
  EXPECT_LT(request().length, 300000);
  EXPECT_EQ(hand_back(), "queued");
  EXPECT_EQ(hand_back(), "e/1d00");
  EXPECT_EQ(sense_information(), 300000);
}

TEST_F(ReadWrite, VerifyCanCompareEveryBlockWithOne) {
  ASSERT_EQ(start(cdb_16(0x8f, 0x06, 0, 3), Bytes(512)), "queued");
  request().into[1024 + 9] = std::byte{1};
  EXPECT_EQ(hand_back(), "e/1d00");
  EXPECT_EQ(sense_information(), 9);
}

TEST_F(ReadWrite, WriteAndVerifyReadsBackADurableWrite) {
  ASSERT_EQ(start(cdb_16(0x8e, 0, 3, 1), Bytes(512)), "queued");
  EXPECT_TRUE(request().durable);
  ASSERT_EQ(hand_back(), "queued");
  EXPECT_EQ(request().operation, Operation::read);
  EXPECT_EQ(request().offset, 3 * kSectorBytes);
  EXPECT_EQ(hand_back(), "good");
}

}  // namespace
}  // namespace eplog::scsi
