// Spares that come and go, scrubs that are stopped or slowed, and what status says.

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

void let_a_spare_take_over_from(TestArray& array, const std::string& path) {
  array.fill();
  array.unplug({path});
  array.cut_power_and_verify();
  array.wait_for_repairs();
  ASSERT_EQ(array.member("spare-ssd0").state, MemberState::online);
}

TEST(Blame, FallsOnTheMemberThatWentAndNotOnTheOneThatASpareReplaced) {
  for (const std::string gone : {"ssd3", "spare-ssd0"}) {
    TestArray array({.spare_ssds = 1});
    let_a_spare_take_over_from(array, "ssd1");
    array.verify_without({gone});
    EXPECT_EQ(array.member(gone).state, MemberState::missing);
    EXPECT_EQ(std::ranges::count(array.status().members, "ssd1", &MemberStatus::path), 0);
    EXPECT_TRUE(array.status().spares.empty());
  }
}

TEST(Blame, FallsOnNoPathWithoutEvidence) {
  TestArray array({.spare_ssds = 1});
  let_a_spare_take_over_from(array, "ssd1");
  std::erase(array.options.ssds, "ssd3");
  array.cut_power_and_verify();
  EXPECT_EQ(array.status().members[3].path, "");
}

TEST(Blame, GivesEachMissingMemberItsOwnPathInAnyOrder) {
  TestArray array;
  array.fill();
  std::ranges::reverse(array.options.ssds);
  array.verify_without({"ssd0", "ssd2"});
  EXPECT_EQ(array.status().members[0].path, "ssd0");
  EXPECT_EQ(array.status().members[2].path, "ssd2");
}

TEST(HotSpare, ThatIsAddedToADegradedArrayTakesOverAtOnce) {
  TestArray array;
  array.fill();
  array.verify_without({"ssd1"});
  const std::string spare = array.add_replacement(Role::ssd).name;
  require(array.await(array.service().add_spare(Role::ssd, spare, false)), "add");
  array.wait_for_repairs();
  EXPECT_EQ(array.member(spare).state, MemberState::online);
  EXPECT_FALSE(array.await(array.service().remove_spare(spare)));
  array.verify();
}

TEST(HotSpare, ThatIsRemovedDoesNotTakeOver) {
  TestArray array({.spare_ssds = 1});
  array.fill();
  require(array.await(array.service().remove_spare("spare-ssd0")), "remove");
  array.unplug({"ssd1"});
  array.write_at_random(40);
  array.pause(10s);
  EXPECT_EQ(array.status().state, ArrayState::degraded);
  EXPECT_FALSE(array.reported(EventKind::rebuild_started));
}

TEST(StoredBytes, AreCloseBeforeTheCommitOfMoreWritesThanAreSampled) {
  TestArray array({.ssd_bytes = 32 << 20, .log_bytes = 64 << 20});
  array.service().set_commit_options({.write_count = 0, .idle = 0ms});
  array.on_chunks(Operation::write, 0, 2000);
  array.commit();
  for (std::uint64_t first = 0; first < 6000; first += 1000) {
    array.on_chunks(Operation::write, first, 1000);
  }
  const Status status = array.status();
  ASSERT_EQ(status.uncommitted_chunks, 6000);
  EXPECT_NEAR(static_cast<double>(status.mapped_bytes) / kMinChunkBytes, 6000, 120);
}

void start_a_crawling_scrub(TestArray& array) {
  array.fill();
  array.service().set_repair_options({.max_rate = 1});
  require(array.await(array.service().start_scrub()), "scrub");
  array.pause(5s);
  ASSERT_TRUE(array.status().scrub);
}

TEST(Scrubbing, StopsOnRequestEvenInARestAndStaysStoppedAfterACrash) {
  TestArray array;
  start_a_crawling_scrub(array);
  const Time asked = array.machine.now;
  require(array.await(array.service().stop_scrub()), "stop");
  EXPECT_LT(array.machine.now - asked, 1s);
  array.cut_power_and_verify();
  array.wait_for_repairs();
  EXPECT_FALSE(array.status().last_scrub);
  EXPECT_GT(array.scrub().checked_bytes, 0);
}

TEST(Scrubbing, ThatWaitsForARebuildCanBeStoppedAndTheRebuildGoesOn) {
  TestArray array;
  start_a_crawling_scrub(array);
  array.start_replace("ssd1", array.add_replacement(Role::ssd).name);
  array.pause(5s);
  require(array.await(array.service().stop_scrub()), "stop");
  EXPECT_FALSE(array.status().scrub);
  EXPECT_TRUE(array.status().rebuild);
}

TEST(Scrubbing, TakesUpANewRateInTheMiddleOfARest) {
  TestArray array;
  start_a_crawling_scrub(array);
  array.service().set_repair_options({});
  array.pause(5s);
  EXPECT_TRUE(array.status().last_scrub);
}

}  // namespace
}  // namespace eplog::sim
