#include "devices/ram_drive.h"

#include <gtest/gtest.h>

#include "devices/clock.h"

namespace eplog::bench {
namespace {

TEST(RamDrive, UntimedWorkTakesNoTimeAndDelaysNothingLater) {
  constexpr Time kFlush = std::chrono::hours(1);
  RamDrive drive({.speed = DriveSpeed{.flush = kFlush}});
  Io flush{.kind = Io::Kind::flush};
  drive.set_timed(false);
  EXPECT_EQ(drive.serve(flush), Time{});

  drive.set_timed(true);
  const Time before = monotonic_now();
  const Time due = drive.serve(flush);
  EXPECT_GE(due, before + kFlush);
  EXPECT_LE(due, monotonic_now() + kFlush);
}

}  // namespace
}  // namespace eplog::bench
