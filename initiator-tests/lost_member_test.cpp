// Members that vanish, fail, hang and rot under a served LUN, and their rebuild.

#include "harness/rig.h"

namespace eplog::test {
namespace {

class LostMember : public Rig {
 protected:
  // Some of the data has committed parity, and the rest is protected by the log alone.
  void serve_with_data(ArraySpec spec = {}) {
    spec.settings = "size = 8MiB\n" + spec.settings + "\n[commit]\nidle = 0";
    spec.ssd_bytes = 8 * kMiB;
    serve(spec);
    reference().fill(host());
    must(array().eplogctl("commit"));
    reference().churn(log_in_hosts(2), 200);
    host().must(command::flush());
    require(array().status().number("/uncommitted_chunks") > 0, "everything is committed");
  }

  void restart_without(const Words& members) {
    crash();
    for (const std::string& member : members) array().pull(member);
    start();
  }

  void expect_to_serve_with(unsigned failures_tolerated) {
    reference().check(host());
    reference().churn(log_in_hosts(2), 300);
    reference().check(host());
    EXPECT_EQ(array().status().number("/failures_tolerated"), failures_tolerated);
  }

  // Keeps a host busy until the command ends.
  void run_beside_io(const std::string& verb, const Words& arguments = {}) {
    Process command(array().command_line(verb, arguments));
    Session& busy = log_in();
    while (command.running()) reference().churn({&busy}, 50);
    EXPECT_EQ(command.wait(), 0) << command.output();
  }
};

class LostPair : public LostMember, public testing::WithParamInterface<Variant> {};

TEST_P(LostPair, IsSurvivedInACrashAndRebuiltUnderLoad) {
  serve_with_data(GetParam().spec);
  restart_without(GetParam().lost);
  EXPECT_EQ(array().status().text("/state"), "degraded");
  reference().check(host());
  reference().churn(log_in_hosts(2), 300);

  for (const std::string& member : GetParam().lost) {
    EXPECT_EQ(array().state_of(member), "missing");
    array().make_blank_file("new-" + member, member.starts_with("ssd") ? 8 * kMiB : 16 * kMiB);
    run_beside_io("replace", {array().path(member), array().path("new-" + member)});
  }
  EXPECT_EQ(array().status().text("/state"), "online");

  // Now the new members must stand in for others.
  host().must(command::flush());
  restart_without({"ssd4", "ssd5"});
  expect_to_serve_with(0);
}

INSTANTIATE_TEST_SUITE_P(
    Members, LostPair,
    testing::Values(
        Variant{"TwoSsds", {}, {"ssd0", "ssd3"}}, Variant{"SsdAndLog", {}, {"ssd1", "log0"}},
        Variant{"TwoLogs", {}, {"log0", "log1"}},
        Variant{"MirrorSsdAndLog", {.logs = 3, .settings = "scheme = mirror"}, {"ssd1", "log2"}},
        Variant{"MirrorTwoLogs", {.logs = 3, .settings = "scheme = mirror"}, {"log0", "log1"}},
        Variant{"Dedup", {.settings = "dedup = yes"}, {"ssd1", "log0"}},
        Variant{"LargestParityShares",
                {.settings = "parity_shares = 50 30 5 5 5 5"},
                {"ssd0", "ssd1"}}),
    testing::PrintToStringParamName());

TEST_F(LostMember, OneThatGivesErrorsIsFailedWithoutAHostNoticing) {
  serve_with_data({.faulty = {"ssd2"}});
  array().faulty("ssd2").fail(FaultyDisk::kEverything);
  expect_to_serve_with(1);
  EXPECT_EQ(array().state_of("ssd2"), "failed");
  EXPECT_NE(tgtd().log().find("ssd2"), std::string::npos);

  array().heal();
  restart_without({});
  EXPECT_NE(array().state_of("ssd2"), "online");
  reference().check(host());
  run_beside_io("replace", {array().path("ssd2")});
  expect_to_serve_with(2);
}

TEST_F(LostMember, ThoseThatHangAreTakenOutAndTheirLateWritesHarmNothing) {
  serve_with_data({.faulty = {"ssd1", "log1"}, .member_timeout = "3s"});
  for (const char* member : {"ssd1", "log1"}) array().faulty(member).hang(FaultyDisk::kEverything);
  reference().churn(log_in_hosts(2), 300);
  EXPECT_EQ(array().state_of("ssd1"), "failed");
  EXPECT_EQ(array().state_of("log1"), "failed");
  array().heal();
  reference().churn(log_in_hosts(2), 300);
  wait_until("they have rejoined", [&] { return array().status().text("/state") == "online"; });
  expect_to_serve_with(2);

  host().must(command::flush());
  restart_without({"ssd0", "ssd2"});
  reference().check(host());
}

TEST_F(LostMember, ReadsAndAScrubRepairTwoThatHaveRotted) {
  serve_with_data();
  must(array().eplogctl("commit"));
  array().trash("ssd0");
  array().trash("ssd3");
  reference().check(host());
  run_beside_io("scrub");
  const Report status = array().status();
  for (const std::string member : {"ssd0", "ssd1", "ssd3"}) {
    EXPECT_EQ(status.number(status.member(member) + "/checksum_errors") > 0, member != "ssd1");
  }
  host().must(command::flush());
  restart_without({"ssd1", "ssd2"});
  reference().check(host());
}

TEST_F(LostMember, DamageBeyondRepairFailsOnlyItsSectorsUntilTheyAreRewritten) {
  serve({.ssds = 4, .parity = 1, .logs = 1});
  reference().fill(host());
  must(array().eplogctl("commit"));
  // The second and third chunks of the first stripe.
  for (const std::uint64_t lba : {8, 16}) {
    const Bytes chunk = reference().at(lba, 8);
    array().corrupt(array().holders_of(chunk).at(0), chunk);
  }
  for (const Command& read : {command::read(0, 64), command::verify(0, 64)}) {
    const Reply reply = host().run(read);
    EXPECT_EQ(reply.verdict, kUnreadable);
    EXPECT_EQ(reply.information, 8);
  }
  // This write ends within a lost chunk. Its residual must leave a host nothing to take as stored.
  const Reply write = host().run(command::write(0, reference().at(0, 9)));
  EXPECT_EQ(write.verdict, kUnreadable);
  EXPECT_EQ(write.residual, 9 * kSector);
  EXPECT_EQ(host().must(command::read(0, 8)), reference().at(0, 8));
  EXPECT_EQ(host().must(command::read(24, 64)), reference().at(24, 64));
  reference().write(host(), 8, 16);
  reference().check(host());
}

TEST_F(LostMember, WithTooManyGoneTheLunIsThereButNotReadyUntilTheyReturn) {
  serve_with_data();
  const std::vector<Bytes> names = designators(host());
  crash();
  for (const char* member : {"ssd0", "ssd1", "ssd2"}) array().pull(member);
  launch();
  wait_until("it is faulted",
             [&] { return host().verdict(command::test_unit_ready()) == kFaulted; });
  for (const Command& io :
       {command::read(0, 1), command::write(0, Bytes(kSector)), command::flush()}) {
    EXPECT_TRUE(host().verdict(io).starts_with("02/04/"));
  }
  EXPECT_EQ(designators(host()), names);
  EXPECT_EQ(big_endian(host().must(command::read_capacity()), 0, 8) + 1, reference().sectors());

  for (const char* member : {"ssd0", "ssd1", "ssd2"}) array().put_back(member);
  host().wait_until_ready();
  reference().check(host());
}

TEST_F(LostMember, TooManyThatDropOutAndReturnCostNoFlushedWrite) {
  const Words members{"ssd0", "ssd1", "ssd2"};
  serve_with_data({.faulty = members, .settings = "[cache]\nmode = write-through"});
  reference().churn(log_in_hosts(2), 50, [&] {
    for (const std::string& member : members) array().faulty(member).fail(FaultyDisk::kEverything);
  });
  EXPECT_NE(host().verdict(command::write(0, reference().at(0, 256))), kGood);
  array().heal();
  host().wait_until_ready();
  reference().check(host());
}

TEST_F(LostMember, WhoeverWaitsForAScrubIsToldWhenTheArrayFaults) {
  const Words members{"ssd0", "ssd1", "ssd2"};
  serve_with_data({.faulty = members, .settings = "[repair]\nmin_rate = 1KiB\nmax_rate = 1KiB"});
  Process scrub(array().command_line("scrub"));
  wait_until("it scrubs", [&] { return array().status().has("/scrub/done_bytes"); });
  for (const std::string& member : members) array().faulty(member).fail(FaultyDisk::kEverything);
  EXPECT_NE(host().verdict(command::write(0, reference().at(0, 256))), kGood);
  EXPECT_EQ(scrub.wait(), 1);
  EXPECT_NE(scrub.output().find("SSDs are lost"), std::string::npos) << scrub.output();
}

// How long it waits is a matter for the benchmark.
TEST_F(LostMember, AHeartbeatGoesOnThroughLoadCommitRebuildAndUnmap) {
  serve_with_data({.settings = "[repair]\nmin_rate = 1MiB\nmax_rate = 1MiB"});
  restart_without({"ssd2"});
  array().make_blank_file("ssd2", 8 * kMiB);
  const std::uint64_t heartbeat_lba = reference().sectors() - 1;
  const auto beat = [&] {
    const Bytes next = random_bytes(kSector, big_endian(reference().at(heartbeat_lba, 1), 0, 8));
    host().must(command::compare_and_write(heartbeat_lba, reference().at(heartbeat_lba, 1), next));
    reference().note(heartbeat_lba, next);
  };
  Session& busy = log_in();
  Process rebuild(array().command_line("replace", {array().path("ssd2")}));
  wait_until("it rebuilds",
             [&] { return !rebuild.running() || array().state_of("ssd2") != "missing"; });
  Process commit(array().command_line("commit"));
  bool unmapped = false;
  for (unsigned round = 0; rebuild.running() || commit.running() || !unmapped; ++round) {
    for (std::uint64_t i = 0; i < 32; ++i) {
      const Bytes data = random_bytes(4096, round * 32 + i);
      busy.send(command::write(i * 400, data),
                [](const Reply& reply) { EXPECT_EQ(reply.verdict, kGood); });
      reference().note(i * 400, data);
    }
    if (round == 20) {
      busy.send(command::unmap({{0, static_cast<std::uint32_t>(heartbeat_lba)}}),
                [](const Reply& reply) { EXPECT_EQ(reply.verdict, kGood); });
      reference().note(0, Bytes(heartbeat_lba * kSector));
      unmapped = true;
    }
    busy.round_trip();
    beat();
    busy.drain();
  }
  EXPECT_EQ(rebuild.wait(), 0) << rebuild.output();
  EXPECT_EQ(commit.wait(), 0) << commit.output();
  reference().check(host());
}

}  // namespace
}  // namespace eplog::test
