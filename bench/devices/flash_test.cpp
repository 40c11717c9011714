#include "devices/flash.h"

#include <gtest/gtest.h>

#include <random>

namespace eplog::bench {
namespace {

constexpr std::uint64_t kFlashPages = 16384;
constexpr std::uint64_t kFlashBytes = kFlashPages * Flash::kPageBytes;

// Flash pages programmed for each page written, after a first round that lets the drive settle.
double amplification_of_random_writes(Flash& flash, std::uint64_t pages) {
  std::mt19937_64 random(pages);
  const auto round = [&] {
    for (std::uint64_t write = 0; write < 2 * kFlashPages; ++write) {
      flash.write(random() % pages * Flash::kPageBytes, 512);
    }
    return flash.wear().moved_pages;
  };
  const std::uint64_t before = round();
  return 1 + static_cast<double>(round() - before) / (2 * kFlashPages);
}

TEST(Flash, SequentialWritesEraseBlocksFromTheFirstButMoveNothing) {
  Flash flash(kFlashBytes);
  for (std::uint64_t pass = 1; pass <= 3; ++pass) {
    flash.write(0, kFlashBytes);
    EXPECT_EQ(flash.wear().collections, pass * kFlashPages / Flash::kBlockPages);
  }
  EXPECT_EQ(flash.wear().moved_pages, 0);
}

// Theory gives about (1 + r) / 2r for greedy collection, where r = 0.95 / 0.85 - 1.
TEST(Flash, RandomOverwritesAreAmplifiedAsTheoryPredicts) {
  Flash flash(kFlashBytes);
  flash.write(0, kFlashBytes);
  EXPECT_NEAR(amplification_of_random_writes(flash, kFlashPages), 4.75, 0.3);
}

TEST(Flash, DiscardedSpaceServesAsSpare) {
  Flash flash(kFlashBytes);
  flash.write(0, kFlashBytes);
  flash.discard(kFlashBytes / 2, kFlashBytes / 2);
  EXPECT_LT(amplification_of_random_writes(flash, kFlashPages / 2), 1.3);
}

TEST(Flash, ATinyDriveKeepsWorking) {
  Flash flash(Flash::kPageBytes);
  for (int write = 0; write < 1000; ++write) flash.write(0, Flash::kPageBytes);
  EXPECT_GT(flash.wear().collections, 0);
}

}  // namespace
}  // namespace eplog::bench
