#include <eplog/async/buffer.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <random>
#include <vector>

namespace eplog {
namespace {

class Pool : public testing::Test {
 protected:
  static constexpr std::size_t kBurstBytes = 32 << 20;
  static constexpr std::size_t kLittleBytes = 4 << 20;

  // Its buffers come back in no order, as a device's do.
  void burst() {
    std::vector<Buffer> buffers(kBurstBytes / kPageBytes);
    for (Buffer& buffer : buffers) buffer = pool_.allocate(kPageBytes);
    std::ranges::shuffle(buffers, random_);
  }

  BufferPool pool_;
  std::mt19937 random_{1};
};

TEST_F(Pool, KeepsWhatWasUsedSinceTheLastTrim) {
  for (int round = 0; round < 3; ++round) {
    burst();
    pool_.trim();
    EXPECT_GE(pool_.held_bytes(), kBurstBytes);
  }
}

TEST_F(Pool, GivesBackABurstAndThenHasNothingMoreToGive) {
  burst();
  EXPECT_TRUE(pool_.has_surplus());
  pool_.trim();
  pool_.trim();
  EXPECT_LE(pool_.held_bytes(), kLittleBytes);
  EXPECT_FALSE(pool_.has_surplus());
}

TEST_F(Pool, GivesBackABurstUnderATrickleWhoseBuffersStayIntact) {
  burst();
  std::deque<Buffer> held;
  for (int step = 0; step < 1000; ++step) {
    held.push_back(pool_.allocate(kPageBytes));
    std::memset(held.back().data(), step % 251 + 1, kPageBytes);
    if (step % 400 == 0) pool_.trim();
    if (step < 300) continue;
    EXPECT_EQ(held.front().bytes().back(), static_cast<std::byte>((step - 300) % 251 + 1));
    held.pop_front();
  }
  EXPECT_LE(pool_.held_bytes(), kLittleBytes);
}

// From the heap, each would leave a hole that short allocations split before the next could use it.
TEST(BufferPool, ReusesTheMemoryOfLongReads) {
  BufferPool pool;
  const std::byte* first = pool.allocate(1 << 20).data();
  EXPECT_GE(pool.held_bytes(), 1 << 20);
  EXPECT_EQ(pool.allocate(1 << 20).data(), first);
}

}  // namespace
}  // namespace eplog
