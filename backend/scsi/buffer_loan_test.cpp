#include "scsi/buffer_loan.h"

#include <eplog/async/buffer.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <cstring>
#include <vector>

namespace eplog::scsi {
namespace {

// The test is both tgtd and the array. AddressSanitizer sees who frees what.
class BufferLoanTest : public testing::Test {
 protected:
  void lend(Operation operation) {
    request.operation = operation;
    request.into = {reinterpret_cast<std::byte*>(buffer), kPageBytes};
    loan.begin(command, request);
  }
  void read_elsewhere() {
    const auto other = std::make_shared<std::vector<std::byte>>(kPageBytes, std::byte{7});
    request.into = *other;
    request.memory = other;
  }
  void hand_back() {
    loan.end(command, request);
    loan.describe(reply);
  }
  void TearDown() override { std::free(reply.takes_buffer ? reply.replacement : buffer); }

  std::uint8_t* buffer = static_cast<std::uint8_t*>(std::calloc(kPageBytes, 1));
  eplog_command command{.in = buffer, .out = buffer, .in_length = kPageBytes, .lends_buffer = true};
  Request request;
  BufferLoan loan;
  eplog_reply reply{};
};

TEST_F(BufferLoanTest, BufferThatTheArrayHasLetGoStaysWithTgtd) {
  lend(Operation::write);
  EXPECT_TRUE(request.memory);
  hand_back();
  EXPECT_FALSE(reply.takes_buffer);
}

TEST_F(BufferLoanTest, WriteThatIsStillInUseTakesItsBuffer) {
  lend(Operation::write);
  const std::shared_ptr<void> device = request.memory;
  hand_back();
  EXPECT_TRUE(reply.takes_buffer);
  EXPECT_EQ(reply.replacement, nullptr);
  EXPECT_EQ(buffer[0], 0);
}

TEST_F(BufferLoanTest, ReadThatLandsLateDoesNotReachTheHost) {
  lend(Operation::read);
  const std::shared_ptr<void> device = request.memory;
  read_elsewhere();
  hand_back();
  ASSERT_TRUE(reply.takes_buffer);
  std::memset(buffer, 1, kPageBytes);
  EXPECT_EQ(reply.replacement[kPageBytes - 1], 7);
}

TEST_F(BufferLoanTest, ReadThatWasRepeatedElsewhereIsCopiedBack) {
  lend(Operation::read);
  read_elsewhere();
  hand_back();
  EXPECT_FALSE(reply.takes_buffer);
  EXPECT_EQ(buffer[kPageBytes - 1], 7);
}

}  // namespace
}  // namespace eplog::scsi
