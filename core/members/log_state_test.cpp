#include "members/log_state.h"

#include <gtest/gtest.h>

namespace eplog {
namespace {

class LogStateTest : public testing::Test {
 protected:
  void commit(bool closes) {
    log_.commit_began(closes);
    log_.commit_is_durable(log_.committed() + 1);
  }

  std::unique_ptr<Environment> environment_ = linux_environment().value();
  Loop loop_{*environment_};
  LogState log_{loop_};
};

TEST_F(LogStateTest, AfterABreakNoRecordCountsUntilACommitHasBridgedIt) {
  commit(false);
  ASSERT_TRUE(log_.is_replayed());
  log_.lose_devices();
  EXPECT_FALSE(log_.takes_batches());
  log_.commit_began(false);
  EXPECT_TRUE(log_.takes_batches());
  EXPECT_FALSE(log_.is_replayed());
  log_.commit_is_durable(Sequence(5));
  EXPECT_TRUE(log_.is_replayed());
}

TEST_F(LogStateTest, TroubleDuringACommitOutlastsIt) {
  for (const auto trouble :
       {&LogState::lose_devices, &LogState::note_damage, &LogState::note_uncovered_flush}) {
    commit(false);
    log_.commit_began(false);
    (log_.*trouble)();
    log_.commit_is_durable(log_.committed());
    EXPECT_NE(log_.state(), LogState::State::open);
  }
}

TEST_F(LogStateTest, ItIsClosedOnlyFromADurableRootUntilTheNextCommitThatOpensIt) {
  log_.resume(false, Sequence(3));
  log_.commit_began(true);
  EXPECT_FALSE(log_.closed());
  log_.commit_is_durable(Sequence(3));
  EXPECT_TRUE(log_.closed());
  log_.commit_began(false);
  EXPECT_FALSE(log_.closed());
}

TEST_F(LogStateTest, AnEventThatCannotHappenStopsTheProgram) {
  log_.commit_began(false);
  EXPECT_DEATH(log_.commit_began(false), "one commit runs at a time");
}

}  // namespace
}  // namespace eplog
