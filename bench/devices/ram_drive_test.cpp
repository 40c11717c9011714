#include "devices/ram_drive.h"

#include <gtest/gtest.h>

#include <array>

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

TEST(RamDrive, CountsCommandsAndEveryPageThatAWriteTouches) {
  RamDrive drive({.size_bytes = 1 << 20, .flash = true});
  std::array<std::byte, 1024> bytes{};
  const iovec segment{bytes.data(), bytes.size()};
  Io across{.kind = Io::Kind::write, .offset = 3584, .length = 1024, .segments = {&segment, 1}};
  Io within{.kind = Io::Kind::write, .offset = 0, .length = 1024, .segments = {&segment, 1}};
  Io read{.kind = Io::Kind::read, .offset = 0, .length = 1024, .segments = {&segment, 1}};
  Io discard{.kind = Io::Kind::discard, .offset = 0, .length = 4096};
  for (Io* io : {&across, &within, &read, &discard}) drive.serve(*io);

  const DriveCounts counts = drive.counts();
  EXPECT_EQ(counts.read_commands, 1);
  EXPECT_EQ(counts.write_commands, 2);
  EXPECT_EQ(counts.written_pages, 3);
  EXPECT_EQ(counts.discarded_bytes, 4096);
  EXPECT_EQ(drive.unused_flash_bytes(), (1 << 20) - 4096);
}

}  // namespace
}  // namespace eplog::bench
