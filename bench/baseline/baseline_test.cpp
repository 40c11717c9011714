#include <gtest/gtest.h>

#include <algorithm>

#include "baseline/parity_logging.h"
#include "baseline/raid.h"
#include "run/driver.h"
#include "run/ledger.h"
#include "workload/synthetic.h"
#include "workload/trace.h"

namespace eplog::bench {
namespace {

// (6+2) on drives of 16 chunks.
class Baselines : public testing::Test {
 protected:
  static constexpr std::uint64_t kChunk = 4096;
  static constexpr std::uint64_t kStripes = 16;

  template <typename T>
  void open_full() {
    devices_.array = {
        .parity = 2, .ssds = {"0", "1", "2", "3", "4", "5", "6", "7"}, .logs = {"a", "b"}};
    for (const auto& paths : {devices_.array.ssds, devices_.array.logs}) {
      for (const std::string& path : paths) {
        devices_.ram[path] = std::make_shared<RamDrive>(RamDriveOptions{kStripes * kChunk});
      }
    }
    target_ = Baseline::open<T>(devices_).value();
    run(*sweep(Operation::write, target_->size_bytes()), {});
  }

  void run(Workload& workload, const Pace& pace) {
    const auto tally = drive(*target_, workload, ledger_, pace);
    ASSERT_TRUE(tally) << tally.error().message;
  }

  // In chunks: read from the SSDs, written to them, and written to the log devices.
  std::array<std::uint64_t, 3> chunks_moved() {
    std::array<std::uint64_t, 3> chunks{};
    const Counters counters = target_->counters().value_or(Counters{});
    for (const DeviceTraffic& ssd : counters.ssds) {
      chunks[0] += ssd.read.total() / kChunk;
      chunks[1] += ssd.written.total() / kChunk;
    }
    for (const DeviceTraffic& log : counters.logs) chunks[2] += log.written.total() / kChunk;
    return chunks;
  }

  void expect_cost(std::uint64_t offset, std::uint64_t length, std::array<std::uint64_t, 3> cost) {
    std::ranges::transform(cost, chunks_moved(), cost.begin(), std::plus());
    run(*replay({{Operation::write, offset, length}}, 1), {});
    EXPECT_EQ(chunks_moved(), cost) << length << " bytes at " << offset;
  }

  void run_unaligned_mix() {
    for (const std::uint64_t block_bytes : {512, 5120, 17920, 60416}) {
      run(*synthetic({.block_bytes = block_bytes, .read_percent = 30}, target_->size_bytes()),
          {.depth = 16, .flush_every = 7, .requests = 200});
    }
  }

  bool parity_is_right() {
    StripeCode code(6, 2, kChunk);
    for (std::uint64_t number = 0; number < kStripes; ++number) {
      Stripe stripe(code, number);
      for (unsigned column = 0; column < 8; ++column) {
        const iovec memory{stripe.chunk(column).data(), kChunk};
        Io read{.offset = number * kChunk, .length = kChunk, .segments = {&memory, 1}};
        devices_.ram.at(std::to_string((column + kStripes - number) % 8))->serve(read);
      }
      Stripe expected = stripe;
      expected.encode();
      for (const unsigned column : {6, 7}) {
        if (!std::ranges::equal(stripe.chunk(column), expected.chunk(column))) return false;
      }
    }
    return true;
  }

  DeviceSet devices_;
  std::unique_ptr<Target> target_;
  Ledger ledger_;
};

TEST_F(Baselines, RaidUpdatesParityByTheMethodThatReadsLess) {
  open_full<Raid>();
  expect_cost(512, 512, {3, 3, 0});
  expect_cost(0, 5 * kChunk, {1, 7, 0});
  expect_cost(512, 6 * kChunk - 1024, {2, 8, 0});
  expect_cost(0, 6 * kChunk, {0, 8, 0});
  expect_cost(5 * kChunk, 2 * kChunk, {6, 6, 0});
}

TEST_F(Baselines, RaidKeepsDataAndParityRight) {
  open_full<Raid>();
  run_unaligned_mix();
  EXPECT_TRUE(parity_is_right());
}

TEST_F(Baselines, RaidRebuildsErasedSsdsUnderLoad) {
  open_full<Raid>();
  std::vector<std::byte> zeros(kStripes * kChunk);
  const iovec memory{zeros.data(), zeros.size()};
  Io erase{.kind = Io::Kind::write, .length = zeros.size(), .segments = {&memory, 1}};
  for (const char* path : {"0", "1"}) devices_.ram.at(path)->serve(erase);
  ASSERT_TRUE(target_->fail_ssds(2));
  run(*synthetic({.read_percent = 50}, target_->size_bytes()), {.depth = 4, .requests = 10});
  ASSERT_TRUE(target_->start_rebuild());
  run(*synthetic({.read_percent = 50}, target_->size_bytes()), {.depth = 8, .requests = 20});
  ASSERT_TRUE(target_->finish_rebuild());
  run(*sweep(Operation::read, target_->size_bytes()), {});
  EXPECT_TRUE(parity_is_right());
}

TEST_F(Baselines, ParityLoggingReadsOldDataAndLogsEachStripe) {
  open_full<ParityLogging>();
  EXPECT_EQ(chunks_moved(), (std::array<std::uint64_t, 3>{0, 8 * kStripes, 0}));
  expect_cost(0, kChunk, {1, 1, 2});
  expect_cost(5 * kChunk, 2 * kChunk, {2, 2, 4});
  EXPECT_FALSE(parity_is_right());
}

TEST_F(Baselines, ParityLoggingCommitsWhenItsLogIsFullAndOnRequest) {
  open_full<ParityLogging>();
  run_unaligned_mix();
  EXPECT_GT(target_->counters().value_or(Counters{}).commits, 10);
  ASSERT_TRUE(target_->commit());
  EXPECT_TRUE(parity_is_right());
}

TEST_F(Baselines, ADeviceErrorEndsTheRun) {
  open_full<Raid>();
  const auto beyond = replay({{Operation::write, target_->size_bytes(), kChunk}}, 1);
  EXPECT_FALSE(drive(*target_, *beyond, ledger_, {}));
}

}  // namespace
}  // namespace eplog::bench
