#include <random>
#include <set>

#include "scsi/designators.h"
#include "scsi/task_fixture.h"

namespace eplog::scsi {
namespace {

class CommandSet : public TaskFixture {
 protected:
  // The opcodes that get this verdict.
  std::set<int> opcodes_answered(const std::string& expected) {
    std::set<int> opcodes;
    for (int opcode = 0; opcode < 256; ++opcode) {
      if (start({static_cast<std::uint8_t>(opcode)}) == expected) opcodes.insert(opcode);
    }
    return opcodes;
  }

  // What the array promises to accept.
  void expect_valid(const Request& request) {
    const bool moves_data = request.operation <= Operation::write_or;
    EXPECT_EQ((request.offset | request.length) % kSectorBytes, 0);
    EXPECT_LE(request.offset + request.length, disk_.identity.size_bytes);
    EXPECT_EQ(request.length == 0, request.operation == Operation::flush);
    if (moves_data) {
      EXPECT_EQ(request.into.size() + request.data.size(), request.length);
    }
  }

  const std::set<int> writers_{0x0a, 0x2a, 0x2e, 0x41, 0x42, 0x83, 0x89,
                               0x8a, 0x8b, 0x8e, 0x93, 0x9c, 0xaa, 0xae};
};

TEST_F(CommandSet, WriteProtectionStopsExactlyTheCommandsThatChangeData) {
  disk_.settings.write_protected = true;
  EXPECT_EQ(opcodes_answered("7/2700"), writers_);
}

TEST_F(CommandSet, AWriteExclusiveReservationStopsWritesFlushesAndTheOlderReserve) {
  clearance_ = EPLOG_MAY_READ;
  std::set<int> expected = writers_;
  expected.insert({0x16, 0x1b, 0x35, 0x91});
  EXPECT_EQ(opcodes_answered("conflict"), expected);
}

TEST_F(CommandSet, TheOlderReserveStopsPersistentReservations) {
  clearance_ = EPLOG_MAY_IDENTIFY;
  EXPECT_EQ(start({0x5e}), "conflict");
  EXPECT_EQ(start({0x5f}), "conflict");
}

TEST_F(CommandSet, ADiskThatDoesNotServeStillSaysWhatItIs) {
  for (const auto& [state, code] :
       {std::pair{ArrayState::starting, 1}, std::pair{ArrayState::faulted, 3}}) {
    disk_.state = state;
    const std::string not_ready = "2/040" + std::to_string(code);
    EXPECT_EQ(start({0x00}), not_ready);
    EXPECT_EQ(start(cdb_16(0x88, 0, 0, 1), {}, 512), not_ready);
    EXPECT_EQ(start({0x12, 1, 0x83, 0, 255}, {}, 255), "good");
    ASSERT_EQ(start({0x03, 0, 0, 0, 18}, {}, 18), "good");
    EXPECT_EQ(field(in_, 12, 2), 0x0400 + code);
  }
}

TEST_F(CommandSet, ExactlyTheOpcodesThatRunAreReportedAsSupported) {
  for (const bool thin : {true, false}) {
    disk_.settings.thin = thin;
    const std::set<int> unknown = opcodes_answered("5/2000");
    ASSERT_EQ(start({0xa3, 0x0c, 0, 0, 0, 0, 0, 0, 16, 0}, {}, 4096), "good");
    std::set<int> reported;
    for (std::size_t at = 4; at < field(in_, 0, 4); at += 8) reported.insert(in_[at]);
    for (int opcode = 0; opcode < 256; ++opcode) {
      EXPECT_NE(reported.contains(opcode), unknown.contains(opcode)) << opcode;
    }
    ASSERT_EQ(start({0xa3, 0x0c, 1, 0x42, 0, 0, 0, 0, 0, 64}, {}, 64), "good");
    EXPECT_EQ(in_[1], thin ? 3 : 1);
  }
}

TEST_F(CommandSet, AServiceActionOfACommandThatHasNoneIsNotSupported) {
  for (const std::uint8_t action : Bytes{0, 1}) {
    ASSERT_EQ(start({0xa3, 0x0c, 3, 0x28, 0, action, 0, 0, 0, 64}, {}, 64), "good");
    EXPECT_EQ(in_[1], action == 0 ? 3 : 1);
  }
}

TEST_F(CommandSet, ReadCapacityNeedsRoomForItsAnswer) {
  EXPECT_EQ(start({0x25}, {}, 8), "tgt");
  EXPECT_EQ(start({0x25}, {}, 7), "5/0e03");
}

TEST_F(CommandSet, ModeSelectCannotChangeTheBlockSize) {
  EXPECT_EQ(start({0x15, 0x10, 0, 0, 12}, {0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 0}), "tgt");
  EXPECT_EQ(start({0x15, 0x10, 0, 0, 12}, {0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 16, 0}), "5/2600");
  EXPECT_EQ(start({0x15, 0x10, 0, 0, 6}, {0, 0, 0, 8, 0, 0}), "5/1a00");
}

// Hosts store these, so they must be the same in every release.
TEST_F(CommandSet, NamesFollowFromTheUuidAlone) {
  EXPECT_EQ(serial_number(disk_.identity), "00112233445566778899aabbccddeeff");
  EXPECT_EQ(vendor_identifier(disk_.identity), "EPLOG   00112233445566778899aabbccdd");
  EXPECT_EQ(naa_descriptor(disk_.identity),
            (Bytes{1,    3,    0,    16,   0x60, 0x20, 0x00, 0x03, 0x44, 0x55,
                   0x66, 0x77, 0x88, 0x99, 0xaa, 0xbb, 0xcc, 0xdd, 0xee, 0xff}));
}

TEST_F(CommandSet, OnlyDescriptorSenseCanNameABlockBeyond32Bits) {
  const Sense sense = kUnrecoveredReadError.at(0x123456789);
  EXPECT_EQ(encode(sense, false)[0], 0x70);
  EXPECT_EQ(encode(sense, true), (Bytes{0x72, 3, 0x11, 0, 0, 0, 0,    12,   0,    10,
                                        0x80, 0, 0,    0, 0, 1, 0x23, 0x45, 0x67, 0x89}));
}

TEST_F(CommandSet, RandomCommandsLeadOnlyToRequestsThatTheArrayAccepts) {
  std::mt19937 random(1);
  const auto mostly_zeros = [&](std::size_t size) {
    Bytes bytes(size);
    for (std::size_t i = 0; i < std::min<std::size_t>(size, 64); ++i) {
      if (random() % 5 == 0) bytes[i] = static_cast<std::uint8_t>(random() >> (24 + random() % 8));
    }
    return bytes;
  };
  const auto some_size = [&] { return random() % 2 == 0 ? random() % 3 * 512 : random() % 1100; };
  int queued = 0;
  for (int round = 0; round < 20000; ++round) {
    Bytes cdb = mostly_zeros(16);
    cdb[0] = command_set()[random() % command_set().size()].opcode;
    queued += start(cdb, mostly_zeros(some_size()), some_size()) == "queued" ? 1 : 0;
    for (const Request& added : task_.requests()) expect_valid(added);
  }
  EXPECT_GT(queued, 1000);
}

}  // namespace
}  // namespace eplog::scsi
