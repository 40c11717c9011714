// Uneven parity shares, which make the SSDs wear out one after another.
#include <numeric>

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

Scenario sharing(unsigned parity, std::vector<unsigned> shares) {
  Scenario scenario{.data = static_cast<unsigned>(shares.size()) - parity,
                    .parity = parity,
                    .logs = parity,
                    .ssd_bytes = 6 << 20};
  scenario.options.parity_shares = std::move(shares);
  return scenario;
}

// Makes small writes all over the volume, and compares each SSD's part of the parity written.
void expect_parity_writes(TestArray& array, const std::vector<unsigned>& shares) {
  const Status before = array.status();
  const std::uint64_t chunks = array.model.sectors() / kChunkSectors;
  for (int write = 0; write < 3000; ++write) array.write_chunk(array.machine.random.below(chunks));
  array.commit();

  const Status after = array.status();
  std::vector<double> written;
  written.reserve(shares.size());
  for (std::size_t ssd = 0; ssd < shares.size(); ++ssd) {
    written.push_back(static_cast<double>(after.members[ssd].written.parity -
                                          before.members[ssd].written.parity));
  }
  const double total = std::accumulate(written.begin(), written.end(), 0.0);
  for (std::size_t ssd = 0; ssd < shares.size(); ++ssd) {
    EXPECT_NEAR(100 * written[ssd] / total, shares[ssd], 3) << ssd;
    EXPECT_EQ(after.members[ssd].parity_share, shares[ssd]);
  }
}

TEST(ParityShares, MeasuredParityWritesComeWithinThreePoints) {
  for (const Scenario& scenario : {sharing(1, {82, 6, 6, 6}), sharing(2, {5, 50, 30, 0, 15})}) {
    TestArray array(scenario);
    expect_parity_writes(array, scenario.options.parity_shares);
  }
}

TEST(ParityShares, MoveOnWhenTheMostWornSsdIsReplaced) {
  TestArray array(sharing(1, {82, 6, 6, 6}));
  array.fill();
  array.replace("ssd0");
  array.cut_power_and_verify();
  expect_parity_writes(array, {6, 82, 6, 6});
  array.audit();
  array.verify_without({"ssd1"});
}

TEST(ParityShares, StayWhenAnotherSsdIsReplacedOrTheSameOneReturns) {
  TestArray array(sharing(1, {82, 6, 6, 6}));
  array.replace("ssd2");
  array.start_replace("ssd0", "ssd0");
  array.wait_for_repairs();
  EXPECT_EQ(array.member("ssd0").parity_share, 82);
}

TEST(ParityShares, LifetimeWritesOutlastARestartButNotAReplacement) {
  TestArray array(sharing(1, {82, 6, 6, 6}));
  array.fill();
  array.fill();
  require(array.stop(), "stop");
  require(array.start(), "start");
  const auto expect_true_count = [&](const std::string& path) {
    const auto counted = static_cast<double>(array.disk(path).counters.written_bytes);
    EXPECT_NEAR(static_cast<double>(array.member(path).lifetime_written_bytes), counted,
                counted / 30);
  };
  expect_true_count("ssd0");
  expect_true_count(array.replace("ssd0"));
}

TEST(ParityShares, ThatTheGeometryCannotGiveAreRefusedWithTheNearestThatItCan) {
  const Result<> valid = validate({.name = "pool0",
                                   .parity = 2,
                                   .parity_shares = {70, 10, 10, 10},
                                   .ssds = {"a", "b", "c", "d"}});
  ASSERT_FALSE(valid);
  EXPECT_THAT(valid.error().message, testing::ContainsRegex("50 1[67] 1[67] 1[67]"));
}

}  // namespace
}  // namespace eplog::sim
