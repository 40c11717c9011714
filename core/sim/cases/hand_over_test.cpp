// Buffers that are handed over: devices use them as they are, and for no longer than they must.

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::size_t kHandedBytes = 16 * kPageBytes;

class HandOver : public testing::Test {
 protected:
  struct alignas(kPageBytes) Pages {
    std::array<std::byte, kHandedBytes> bytes;
  };

  void SetUp() override {
    array.fill();
    stored = array.hosts.pattern.to_sectors(array.model.latest(0, kHandedBytes / kSectorBytes));
    array.machine.on_submit = [this](const Disk& /*disk*/, const Io& io) {
      for (const iovec& segment : io.segments) {
        const auto* start = static_cast<const std::byte*>(segment.iov_base);
        if (start >= pages->bytes.begin() && start < pages->bytes.end())
          direct_bytes += segment.iov_len;
      }
    };
  }
  void TearDown() override { array.machine.on_submit = nullptr; }

  Request execute(Operation operation, bool hands_over = true) {
    Request request{.operation = operation, .length = kHandedBytes};
    if (operation == Operation::read) {
      request.into = pages->bytes;
    } else {
      std::ranges::transform(stored, pages->bytes.begin(), [](std::byte byte) { return ~byte; });
      request.data = pages->bytes;
    }
    if (hands_over) request.memory = pages;
    const Task<> task = array.service().execute(request);
    while (!task.done()) array.pause(1ms);
    return request;
  }

  TestArray array;
  std::shared_ptr<Pages> pages = std::make_shared<Pages>();
  std::vector<std::byte> stored;
  std::size_t direct_bytes = 0;
};

TEST_F(HandOver, DevicesReadAndWriteTheBufferItself) {
  execute(Operation::read);
  EXPECT_TRUE(std::ranges::equal(pages->bytes, stored));
  EXPECT_EQ(std::exchange(direct_bytes, 0), kHandedBytes);
  execute(Operation::write);
  EXPECT_GE(direct_bytes, kHandedBytes);
  EXPECT_EQ(pages.use_count(), 1);
}

TEST_F(HandOver, NoDeviceSeesABufferThatWasNotHandedOver) {
  execute(Operation::read, false);
  execute(Operation::write, false);
  EXPECT_EQ(direct_bytes, 0);
}

TEST_F(HandOver, ReadThatTimedOutComesBackInAnotherBuffer) {
  array.locate(0).disk->faults.hung_until = array.machine.now + 20s;
  const Request read = execute(Operation::read);
  EXPECT_NE(read.into.data(), pages->bytes.data());
  EXPECT_TRUE(std::ranges::equal(read.into, stored));
  EXPECT_GT(pages.use_count(), 1);
  array.pause(30s);
  EXPECT_EQ(pages.use_count(), 1);
}

TEST_F(HandOver, ReadThatFailsLeavesNoUnverifiedByte) {
  for (std::uint64_t chunk = 0; chunk < 3; ++chunk) array.locate(chunk).flip_bit();
  const Request read = execute(Operation::read);
  EXPECT_EQ(read.outcome, Outcome::unreadable);
  EXPECT_EQ(std::ranges::count(read.into, std::byte{0}), kHandedBytes);
}

TEST_F(HandOver, ChunksThatWaitInRamForALostSsdDoNotKeepTheBuffer) {
  require(array.await(array.service().offline(array.options.ssds[0])), "offline");
  array.commit();
  execute(Operation::write);
  EXPECT_EQ(pages.use_count(), 1);
}

}  // namespace
}  // namespace eplog::sim
