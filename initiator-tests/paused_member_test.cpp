// Members that pause or crawl, while no operation fails. That costs no data, and no administrator's
// visit.

#include <gmock/gmock.h>

#include "harness/rig.h"

namespace eplog::test {
namespace {

// Not so short that a loaded machine makes a healthy member silent for as long.
constexpr std::chrono::seconds kMemberTimeout{2};
constexpr std::chrono::seconds kPause{3};

class PausedMember : public Rig {
 protected:
  void serve_with_data(ArraySpec spec) {
    spec.member_timeout = std::to_string(kMemberTimeout.count()) + "s";
    spec.settings = "size = 4MiB\n" + spec.settings + "\n[commit]\nidle = 0";
    serve(spec);
    reference().fill(host());
    must(array().eplogctl("commit"));
  }

  void hang(const Words& members, FaultyDisk::Kinds kinds = FaultyDisk::kEverything) {
    for (const std::string& member : members) array().faulty(member).hang(kinds);
  }

  // It touches every member.
  void send_long_write(std::uint64_t seed) {
    const Bytes data = random_bytes(128 * kKiB, seed);
    host().send(command::write(8, data),
                [](const Reply& reply) { EXPECT_EQ(reply.verdict, kGood); });
    reference().note(8, data);
  }

  void let_the_pause_pass() {
    const auto end = std::chrono::steady_clock::now() + kPause;
    Session::serve({&host()}, [&] { return std::chrono::steady_clock::now() >= end; });
  }

  void expect_to_recover_alone() {
    array().heal();
    host().drain();
    wait_until("the array is online", [&] {
      const std::string state = array().status().text("/state");
      require(state != "faulted", "the array has faulted");
      require(tgtd().log().find("member_failed") == std::string::npos, "a member has failed");
      return state == "online";
    });
    reference().churn(log_in_hosts(2), 100);
    reference().check(host());
  }

  // Shows that the members that had paused have all that they missed.
  void expect_to_survive_without(const Words& members) {
    host().must(command::flush());
    crash();
    for (const std::string& member : members) array().pull(member);
    start();
    reference().check(host());
  }

  void expect_nobody_taken_out() {
    EXPECT_EQ(array().status().text("/state"), "online");
    EXPECT_THAT(tgtd().log(), testing::Not(testing::ContainsRegex("member_(paused|failed)")));
  }
};

TEST_F(PausedMember, LogDisksThatSpinUpRejoinByThemselves) {
  serve_with_data({.faulty = {"log0", "log1"}});
  hang({"log0", "log1"});
  reference().write(host(), 0, 8);
  EXPECT_EQ(array().state_of("log0"), "failed");
  expect_to_recover_alone();
  EXPECT_THAT(tgtd().log(), testing::HasSubstr("member_paused"));
  expect_to_survive_without({"ssd0", "ssd1"});
}

TEST_F(PausedMember, WhenAllStallCommandsWaitAndThenGoOn) {
  serve_with_data(ArraySpec{}.all_faulty());
  reference().churn(log_in_hosts(2), 50);
  hang(array().members());
  send_long_write(1);
  host().send(command::flush(), [](const Reply& reply) { EXPECT_EQ(reply.verdict, kGood); });
  let_the_pause_pass();
  EXPECT_EQ(host().verdict(command::test_unit_ready()), kGood);
  EXPECT_EQ(host().outstanding(), 2);
  expect_nobody_taken_out();
  expect_to_recover_alone();
}

TEST_F(PausedMember, OneThatCrawlsThroughALongQueueStays) {
  serve_with_data({.faulty = {"ssd0"}});
  constexpr unsigned kReads = 40;
  const std::vector<std::uint64_t> lbas = reference().blocks_in(array().file_of("ssd0"));
  array().faulty("ssd0").slow_down(std::chrono::milliseconds(kPause) / kReads);
  const auto start = std::chrono::steady_clock::now();
  for (std::size_t i = 0; i < kReads; ++i) {
    const std::uint64_t lba = lbas.at(3 * i);  // So far apart that the kernel merges none.
    host().send(command::read(lba, 8),
                [this, lba](const Reply& reply) { EXPECT_EQ(reply.data, reference().at(lba, 8)); });
  }
  host().drain();
  EXPECT_GE(std::chrono::steady_clock::now() - start, kMemberTimeout) << "the queue was too short";
  expect_nobody_taken_out();
}

TEST_F(PausedMember, OneThatTakesLongOverADiscardStays) {
  serve_with_data({.ssd_bytes = 8 * kMiB, .faulty = {"ssd0"}});
  hang({"ssd0"}, FaultyDisk::kDiscards);
  host().must(command::unmap({{0, static_cast<std::uint32_t>(reference().sectors())}}));
  reference().note(0, Bytes(reference().sectors() * kSector));
  const Process commit(array().command_line("commit"));
  wait_until("a discard hangs", [&] { return array().faulty("ssd0").hanging(); });
  let_the_pause_pass();
  expect_nobody_taken_out();
  expect_to_recover_alone();
}

// Every system call on such a member blocks, as on a network file system whose server is away.
using BlockedFile = PausedMember;

TEST_F(BlockedFile, StopsNeitherStatusNorHostsAndRejoins) {
  serve_with_data({.faulty = {"ssd1"}, .faulty_form = FaultyDisk::Form::file});
  hang({"ssd1"});
  send_long_write(1);
  Session::serve({&host()}, [&] { return array().faulty("ssd1").hanging(); });
  EXPECT_EQ(array().status().text("/served"), "true");
  host().drain();
  EXPECT_EQ(array().state_of("ssd1"), "failed");
  reference().churn(log_in_hosts(2), 100);
  expect_to_recover_alone();
  expect_to_survive_without({"ssd0", "ssd2"});
}

TEST_F(BlockedFile, ThatCannotBeOpenedDoesNotKeepTheArrayFromStarting) {
  serve_with_data({.faulty = {"ssd1"}, .faulty_form = FaultyDisk::Form::file});
  stop();
  hang({"ssd1"}, FaultyDisk::kOpens);
  start();
  EXPECT_EQ(array().status().text("/state"), "degraded");
  reference().churn(log_in_hosts(2), 100);
  reference().check(host());
}

class BlockedReplacement : public PausedMember,
                           public testing::WithParamInterface<FaultyDisk::Kinds> {};

TEST_P(BlockedReplacement, StopsNeitherStatusNorHosts) {
  serve_with_data({});
  FaultyDisk& newcomer = array().make_faulty_disk("new", 4 * kMiB, FaultyDisk::Form::file);
  must(array().eplogctl("offline", {array().path("ssd1")}));
  newcomer.hang(GetParam());
  Process replace(array().command_line("replace", {array().path("ssd1"), array().path("new")}));
  wait_until("the new member blocks", [&] { return newcomer.hanging(); });
  EXPECT_EQ(array().status().text("/served"), "true");
  reference().churn(log_in_hosts(2), 100);
  reference().check(host());
  array().heal();
  replace.wait();
  reference().check(host());
}

std::string name_of_call(const testing::TestParamInfo<FaultyDisk::Kinds>& call) {
  return Words{"Open", "Read", "Write"}[call.index];
}

INSTANTIATE_TEST_SUITE_P(Calls, BlockedReplacement,
                         testing::Values(FaultyDisk::kOpens, FaultyDisk::kReads,
                                         FaultyDisk::kWrites),
                         name_of_call);

}  // namespace
}  // namespace eplog::test
