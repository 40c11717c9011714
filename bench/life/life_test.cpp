#include "life/life.h"

#include <gtest/gtest.h>

#include <map>

#include "life/testbed.h"
#include "workload/synthetic.h"

namespace eplog::bench {
namespace {

TEST(Life, ASmallArrayGoesThroughEveryPhase) {
  constexpr Time kShort = std::chrono::milliseconds(20);
  std::map<std::string, double> figures;
  const Result<> done =
      measure_life({.size_bytes = 32 << 20,
                    .log_bytes = 16 << 20,
                    .empty_ssd_bytes = 64 << 20,
                    .ageing_writes = 2000,
                    .speed_time = kShort,
                    .rest = {},
                    .stall = kShort},
                   [&](const std::string& name, double value) { figures[name] = value; });
  ASSERT_TRUE(done) << done.error().message;
  EXPECT_EQ(figures.at("fill_mapped_bytes"), 32 << 20);
  EXPECT_GT(figures.at("later_ssd_metadata_bytes"), 0);
  EXPECT_GT(figures.at("crash_log_used_bytes"), 0);
  EXPECT_GT(figures.at("small_cache_reads_modelled_device_reads"), 0);
  EXPECT_EQ(figures.at("unmap_mapped_bytes"), 1 << 20);
  EXPECT_GT(figures.at("heartbeats"), 0);
  EXPECT_GT(figures.at("empty_crash_restart_cpu_seconds"), 0);
}

TEST(Life, ParityAndLogChunksOfSmallWritesTakeNoRoom) {
  constexpr std::uint64_t kSize = 32 << 20;
  constexpr std::uint64_t kWrites = 4000;
  const DeviceSet devices = ram_device_set({.log_bytes = 64 << 20, .motifs = ""}, kSize).value();
  Testbed testbed(devices, kSize);
  testbed.start(0);
  testbed.array()->set_cache_mode(CacheMode::buffered);  // So that record headers are few.
  testbed.run(*sweep(Operation::write, kSize), {});
  testbed.run(*synthetic({}, kSize), {.depth = 32, .requests = kWrites});
  testbed.commit();
  ASSERT_TRUE(testbed.health());
  // A log stripe has eight chunks at most, so its log chunks alone would take twice this.
  EXPECT_LT(devices.kept_blocks->file_bytes(), kWrites / 8 * kMotifBlockBytes);
}

}  // namespace
}  // namespace eplog::bench
