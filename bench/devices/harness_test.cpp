#include "devices/harness.h"

#include <gtest/gtest.h>

#include <cerrno>

#include "devices/ram_environment.h"

namespace eplog::bench {
namespace {

class HarnessTest : public testing::Test {
 protected:
  std::int64_t carry_out(Io::Kind kind) {
    const iovec segment{sector_.data(), sector_.size()};
    Io io{.kind = kind, .length = sector_.size(), .segments = {&segment, 1}};
    device_->submit(io);
    std::vector<Io*> finished;
    while (finished.empty()) environment_->poll(Time::max(), finished);
    return io.result;
  }

  std::shared_ptr<Harness> harness_ = std::make_shared<Harness>();
  std::unique_ptr<Environment> environment_ = harnessed(
      ram_environment({{"ssd", std::make_shared<RamDrive>(RamDriveOptions{.size_bytes = 4096})}}),
      harness_);
  std::unique_ptr<Device> device_ = environment_->open("ssd", Access::read_write).value();
  std::array<char, 512> sector_{};
};

TEST_F(HarnessTest, NothingReachesADriveAfterTheCut) {
  sector_[0] = 'a';
  EXPECT_EQ(carry_out(Io::Kind::write), 512);
  harness_->cut = true;
  sector_[0] = 'b';
  EXPECT_EQ(carry_out(Io::Kind::write), -EIO);
  harness_->cut = false;
  EXPECT_EQ(carry_out(Io::Kind::read), 512);
  EXPECT_EQ(sector_[0], 'a');
  EXPECT_EQ(harness_->reads, 1);
}

TEST_F(HarnessTest, AFlushWaitsForQuiet) {
  constexpr Time kQuiet = std::chrono::milliseconds(20);
  harness_->quiet_before_flush = kQuiet;
  const Time start = environment_->now();
  EXPECT_EQ(carry_out(Io::Kind::flush), 0);
  EXPECT_GE(environment_->now() - start, kQuiet);
}

}  // namespace
}  // namespace eplog::bench
