#include "sim/simulation.h"

#include <gtest/gtest.h>

#include <csignal>

#include "sim/limits.h"
#include "sim/rig.h"
#include "sim/verdict.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kSeedsPerTest = 50;

class Seeds : public testing::TestWithParam<std::uint64_t> {};

TEST_P(Seeds, KeepEveryPromiseAndReachEveryKindOfCrash) {
  Tally tally;
  for (std::uint64_t run = 0; run < kSeedsPerTest; ++run) simulate(GetParam() + run, tally);
  for (const char* what :
       {kPowerCuts, "process crashes", "crashes in a recovery", "crashes in a commit",
        "crashes in a checkpoint", "crashes in a rebuild", "crashes in a scrub", "slot audits",
        "crashes with shared chunks", "fingerprints that misled", "outages beyond tolerance",
        "commands failed beyond tolerance", "pauses", "members that crawled",
        "heartbeats through maintenance", "starts that may lack fast flushes"}) {
    EXPECT_GT(tally[what], 0) << what;
  }
}

INSTANTIATE_TEST_SUITE_P(From, Seeds, testing::Range<std::uint64_t>(1, 201, kSeedsPerTest),
                         testing::PrintToStringParamName());

TEST(Simulation, SeedsReachEveryLimitOfTheEngine) {
  Tally tally;
  std::vector<std::string> unreached = limit_names();
  for (std::uint64_t seed = 1000; seed < 1300 && !unreached.empty(); ++seed) {
    simulate(seed, tally);
    std::erase_if(unreached, [&](const std::string& name) { return tally[name] > 0; });
  }
  EXPECT_EQ(unreached, std::vector<std::string>());
}

TEST(Simulation, SameSeedGivesTheSameTrace) {
  const auto trace_of = [](std::uint64_t seed) {
    Tally tally;
    testing::internal::CaptureStderr();
    simulate(seed, tally, true);
    return testing::internal::GetCapturedStderr();
  };
  const std::string first = trace_of(7);
  EXPECT_TRUE(first == trace_of(7));
  EXPECT_FALSE(first == trace_of(8));
}

// Disks that all forget a flushed write look just like an engine that lost it.
void forget_a_flushed_write() {
  const ReplayNotice notice("the same again");
  Machine machine(1);
  Rig rig(machine, {});
  require(rig.start(), "start");
  for (const auto& [path, disk] : machine.paths) disk->faults.lost_write = 1;
  rig.run({.operation = Operation::write, .count = 8, .durable = true});
  rig.crash(Crash::power);
  for (const auto& [path, disk] : machine.paths) disk->faults = {};
  require(rig.start(), "start");
  rig.verify();
}

TEST(SimulationDeathTest, LostWriteEndsTheRunWithTheReplayCommand) {
  EXPECT_EXIT(forget_a_flushed_write(), testing::KilledBySignal(SIGABRT),
              "wrong data: sector 0 .*replay with: the same again");
}

}  // namespace
}  // namespace eplog::sim
