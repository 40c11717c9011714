#include <gtest/gtest.h>

#include "run/experiment.h"

namespace eplog::bench {
namespace {

Figures pair_figures(const char* scheme, unsigned read_percent, unsigned cached_percent,
                     std::uint64_t pairs = 128) {
  const Plan plan{
      .target = {.scheme = scheme, .ram = {.spare_percent = 80, .log_bytes = 16 << 20}},
      .workload = {.synthetic = {.pattern = Pattern::zipf, .read_percent = read_percent},
                   .span_bytes = pairs * 4096,
                   .cached_pairs_percent = cached_percent},
      .pace = {.depth = read_percent > 0 ? 8U : 1U, .requests = 300},
      .final_commit = false};
  const auto figures = run_experiment(plan);
  EXPECT_TRUE(figures) << figures.error().message;
  return figures.value_or(Figures{.traffic = Counters{}});
}

std::uint64_t on_ssds(const Figures& figures, Traffic DeviceTraffic::* direction) {
  std::uint64_t bytes = 0;
  for (const DeviceTraffic& ssd : figures.traffic->ssds) bytes += (ssd.*direction).total();
  return bytes;
}

TEST(PairDriver, GetsWhatItUpdatedOverTheEngineAndTheBaselines) {
  for (const char* scheme : {"elastic", "raid", "parity-logging"}) {
    const Tally tally = pair_figures(scheme, 50, 25).tally;
    EXPECT_EQ(tally.requests(), 300) << scheme;
    EXPECT_GT(tally.reads.latency.count(), 100) << scheme;
  }
}

TEST(PairDriver, ACachedUpdateCostsTheEngineOneChunkAndRaidThree) {
  const Figures cached = pair_figures("elastic", 0, 100);
  EXPECT_EQ(on_ssds(cached, &DeviceTraffic::read), 0);
  EXPECT_EQ(on_ssds(cached, &DeviceTraffic::written), 300 * 4096);
  EXPECT_GT(on_ssds(pair_figures("elastic", 0, 0), &DeviceTraffic::read), 200 * 4096);
  EXPECT_EQ(on_ssds(pair_figures("raid", 0, 100), &DeviceTraffic::written), 3 * 300 * 4096);
}

// With the keys that the load leaves in it, the cache would miss about twice as often.
TEST(PairDriver, TheCacheStartsWithThePopularKeys) {
  const Figures figures = pair_figures("elastic", 0, 25, 4000);
  EXPECT_LT(on_ssds(figures, &DeviceTraffic::read), 100 * 4096);
}

}  // namespace
}  // namespace eplog::bench
