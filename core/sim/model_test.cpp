// The judge is judged: the model must object to each way of breaking a promise.
#include "sim/model.h"

#include <gtest/gtest.h>

namespace eplog::sim {
namespace {

using Values = std::vector<Value>;

class ModelTest : public testing::Test {
 protected:
  void write(const Values& values, Survives survives = Survives::process_crash,
             bool atomic = false) {
    model.acknowledge(model.submit(0, values, survives, atomic));
  }
  [[nodiscard]] bool allows(const Values& values) const {
    return Model(model).settle(values).has_value();
  }

  Model model{2};
};

TEST_F(ModelTest, ReadMustSeeWhatWasAcknowledgedBeforeItBegan) {
  const Model::Tick early = model.tick();
  write({1, 2});
  EXPECT_TRUE(model.judge_read(0, Values{0, 2}, early));
  EXPECT_FALSE(model.judge_read(0, Values{0, 2}, model.tick()));
  EXPECT_FALSE(model.judge_read(0, Values{2, 1}, early));
}

TEST_F(ModelTest, PowerCutLeavesTheFlushedValueOrALaterOne) {
  write({1, 2});
  model.flushed(model.tick());
  write({3, 4});
  model.crash(Survives::power_cut);
  EXPECT_TRUE(allows({1, 4}));
  EXPECT_FALSE(allows({0, 4}));
}

TEST_F(ModelTest, FlushDoesNotCoverWhatWasAcknowledgedAfterItBegan) {
  const Model::Tick began = model.tick();
  write({1, 2});
  model.flushed(began);
  model.crash(Survives::power_cut);
  EXPECT_TRUE(allows({0, 0}));
}

TEST_F(ModelTest, ProcessCrashLosesOnlyBufferedWrites) {
  write({1, 2});
  write({3, 4}, Survives::nothing);
  model.crash(Survives::process_crash);
  EXPECT_TRUE(allows({1, 4}));
  EXPECT_FALSE(allows({0, 4}));
}

TEST_F(ModelTest, CrashLeavesAnEarlierMomentAndNeverAMixture) {
  write({1});
  model.acknowledge(model.submit(1, Values{2}, Survives::process_crash, false));
  model.crash(Survives::power_cut);
  for (const Values& moment : {Values{0, 0}, {1, 0}, {1, 2}}) EXPECT_TRUE(allows(moment));
  EXPECT_FALSE(allows({0, 2}));
}

TEST_F(ModelTest, CrashAndLossTogetherTakeBackOnlyFastFlushesThatTheLogLacks) {
  write({1, 1});
  model.flushed(model.tick(), Survives::power_cut);
  const Model::Tick covered = model.tick();
  write({2, 2});
  model.flushed(model.tick(), Survives::power_cut);
  model.log_caught_up(covered);
  model.crash(Survives::power_cut);
  EXPECT_FALSE(allows({1, 1}));
  model.crash(Survives::crash_and_loss);
  EXPECT_TRUE(allows({1, 1}));
  EXPECT_FALSE(allows({0, 0}));
}

TEST_F(ModelTest, AtomicWriteIsKeptWholeOrNotAtAll) {
  write({1, 2}, Survives::process_crash, true);
  write({3});
  model.crash(Survives::power_cut);
  for (const Values& whole : {Values{0, 0}, {1, 2}, {3, 2}}) EXPECT_TRUE(allows(whole));
  for (const Values& torn : {Values{1, 0}, {0, 2}}) EXPECT_FALSE(allows(torn));
}

TEST_F(ModelTest, WriteLostInOneCrashMayNotReturnAfterAnother) {
  write({1, 2});
  model.crash(Survives::power_cut);
  ASSERT_TRUE(model.settle(Values{0, 2}));
  model.crash(Survives::power_cut);
  EXPECT_FALSE(allows({1, 2}));
  EXPECT_FALSE(allows({0, 0}));
}

TEST(Pattern, AnyChangedByteIsNoticed) {
  std::vector<std::byte> sector = Pattern().to_sectors(Values{0x0123456789abcdef});
  EXPECT_EQ(Pattern().value_of(sector), 0x0123456789abcdef);
  for (std::byte& byte : sector) {
    byte ^= std::byte{1};
    EXPECT_FALSE(Pattern().value_of(sector));
    byte ^= std::byte{1};
  }
}

}  // namespace
}  // namespace eplog::sim
