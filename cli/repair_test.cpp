#include "cli/testing.h"

namespace eplog::cli {
namespace {

INSTANTIATE_TEST_SUITE_P(Eplogctl, ServedOrStopped, testing::Bool(),
                         [](const auto& run) { return run.param ? "served" : "stopped"; });

TEST_P(ServedOrStopped, CommitAndCheckpointReturnWhenDone) {
  ctl("commit pool.conf");
  auto committed = status();
  EXPECT_EQ(committed["uncommitted_chunks"], 0);
  ctl("checkpoint pool.conf");
  EXPECT_GT(status()["full_checkpoints"], committed["full_checkpoints"]);
}

TEST_P(ServedOrStopped, SetChangesTheArrayAndItsConfig) {
  ctl("set pool.conf idle=2min commit.write_count=500");
  EXPECT_THAT(refusal("set pool.conf write_count=1 idle=5"), HasSubstr("with its unit"));
  EXPECT_THAT(refusal("set pool.conf parity=2"), HasSubstr("idle=TIME"));
  ctl("set --temporary pool.conf idle=1h", GetParam() ? 0 : 1);
  auto settings = status()["commit_settings"];
  EXPECT_EQ(settings["write_count"], 500);
  EXPECT_EQ(settings["idle_ms"], GetParam() ? 3'600'000 : 120'000);
  EXPECT_THAT(read("pool.conf"), testing::EndsWith("idle = 2min\nwrite_count = 500\n"));
}

TEST_P(ServedOrStopped, SetChangesTheRepairRates) {
  ctl("set pool.conf max_rate=1MiB/s idle=1h");
  EXPECT_THAT(refusal("set pool.conf min_rate=2MiB"), HasSubstr("above max_rate"));
  ctl("set --temporary pool.conf min_rate=2MiB idle=2h", 1);
  EXPECT_EQ(status()["commit_settings"]["idle_ms"], 3'600'000);
  EXPECT_EQ(status()["repair_settings"]["max_rate"], 1 << 20);
  ctl("set pool.conf repair.max_rate=0");
  EXPECT_EQ(status()["repair_settings"]["min_rate"], RepairOptions().min_rate);
  EXPECT_THAT(read("pool.conf"), testing::EndsWith("[repair]\nmax_rate = 0\n"));
}

TEST_P(ServedOrStopped, AScrubCanBeStoppedAndItsWaiterIsTold) {
  ctl("set pool.conf max_rate=1KiB/s");
  const Ran ran = shell(R"(eplogctl scrub pool.conf 2>waiter &
    until [ -s waiter ]; do sleep 0.01; done
    eplogctl scrub --stop pool.conf; wait $!; echo $?)");
  EXPECT_EQ(ran.out, "pool: the scrub is stopped\n1\n") << ran.err;
  EXPECT_THAT(read("waiter"), HasSubstr("stopped on request"));
  EXPECT_EQ(report("scrub --stop pool.conf")["stopped"], false);
  EXPECT_TRUE(status()["last_scrub"].is_null());
}

TEST_P(ServedOrStopped, TheCommandThatStatusGivesMendsALostSsd) {
  meanwhile("rm s1");
  make_device("new disk", kDeviceBytes);
  const std::string command = status(3)["advice"][0]["command"];
  ASSERT_EQ(command, "eplogctl replace " + path("pool.conf") + " " + path("s1") + " NEW");
  ASSERT_EQ(shell(command.substr(0, command.size() - 3) + "'new disk'").exit, 0) << read("err");
  EXPECT_THAT(read("pool.conf"), HasSubstr("device = new disk ; bay 1\n"));
  meanwhile("true");
  EXPECT_EQ(status()["state"], "online");
  meanwhile("rm s0");
  stop();
  EXPECT_TRUE(export_matches());
}

TEST_P(ServedOrStopped, ReplaceTakesANewDeviceAtTheOldPath) {
  const std::string config = read("pool.conf");
  meanwhile("rm l0");
  make_device("l0", kDeviceBytes);
  ctl("replace pool.conf l0");
  EXPECT_EQ(status()["state"], "online");
  EXPECT_EQ(read("pool.conf"), config);
}

TEST_P(ServedOrStopped, ReplaceFindsAMemberThatAPatternNoLongerMatches) {
  meanwhile("sed -i '/= s[0-2]/d; s/= s3/= s?/' pool.conf && rm s1");
  make_device("new", kDeviceBytes);
  EXPECT_THAT(ctl("status pool.conf", 3), HasSubstr(" missing-ssd NEW\n"));
  ctl("replace pool.conf missing-log new", 1);
  ctl("replace pool.conf missing-ssd new");
  meanwhile("true");
  EXPECT_EQ(status()["state"], "online");
}

TEST_P(ServedOrStopped, ARefusedReplaceLeavesTheConfigAlone) {
  const std::string config = read("pool.conf");
  ASSERT_EQ(shell("truncate -s 6M used && mke2fs -q used && truncate -s 1M small").exit, 0);
  for (const char* devices : {"s1 used", "s1 small", "s1 absent", "s1 s2", "s1 l0", "used s1"}) {
    ctl(std::string("replace pool.conf ") + devices, 1);
    EXPECT_EQ(read("pool.conf"), config) << devices;
  }
  EXPECT_EQ(status()["state"], "online");
  ctl("replace --force pool.conf s1 used");
  EXPECT_EQ(status()["members"][1]["path"], path("used"));
}

TEST_P(ServedOrStopped, AMemberGoesOfflineAndComesBack) {
  ctl("offline pool.conf s2");
  ctl("offline pool.conf s3", 1);
  auto degraded = status(3);
  EXPECT_EQ(degraded["members"][2]["state"], "offline");
  EXPECT_EQ(shell(degraded["advice"][0]["command"]).exit, 0) << read("err");
  EXPECT_EQ(status()["failures_tolerated"], 1);
  EXPECT_THAT(ctl("online pool.conf s2"), HasSubstr("already"));
}

TEST_P(ServedOrStopped, ScrubRepairsAndBlamesAndClearForgets) {
  const std::string culprit = corrupt_chunk(40960);
  EXPECT_EQ(report("scrub pool.conf")["repaired_chunks"], 1);
  EXPECT_THAT(ctl("status pool.conf"), HasSubstr(path(culprit) + " has had 1 error."));
  follow_advice("has had 1 error");
  EXPECT_TRUE(status()["advice"].empty());
  EXPECT_EQ(ctl("scrub --all").find("repaired 0 chunks") != std::string::npos, GetParam());
}

using Repairs = EplogctlTest;

TEST_F(Repairs, ExportRescuesAllButWhatIsLostAndListsThat) {
  create_with_data();
  stop();
  corrupt_chunk(12288);
  corrupt_chunk(16384);
  auto exported = report("export pool.conf image", 4);
  EXPECT_EQ(exported["lost"].dump(), R"([{"length_bytes":8192,"offset_bytes":12288}])");
  EXPECT_LT(exported["copied_bytes"], 2 << 20);
  EXPECT_TRUE(read("image") == contents.replace(12288, 8192, 8192, '\0'));
  ctl("scrub pool.conf", 4);
  EXPECT_THAT(ctl("status pool.conf", 4), HasSubstr("8192 bytes at offset 12288"));
}

TEST_F(Repairs, ExportOverwritesNoFileUnaskedAndNeverPartOfAnArray) {
  describe_array("twin/");
  ctl("create twin/pool.conf");
  ctl("create pool.conf");
  write("image", "precious");
  EXPECT_THAT(refusal("export pool.conf image"), HasSubstr("--force"));
  EXPECT_EQ(read("image"), "precious");
  for (const char* target : {"s0", "pool.conf", "twin/l0"}) {
    EXPECT_THAT(refusal(std::string("export --force pool.conf ") + target),
                HasSubstr("part of an"));
  }
  EXPECT_THAT(refusal("export --force pool.conf twin"), HasSubstr("not a regular file"));
}

TEST_F(Repairs, ASlowRebuildShowsProgressAndOutlivesItsEplogctl) {
  create_with_data();
  write_random(0, kArrayBytes);
  stop();
  const std::string unlimited = read("pool.conf");
  write("pool.conf", unlimited + "[repair]\nmax_rate = 1KiB/s\n");
  ctl("offline pool.conf s2");

  // Each waits for its first progress report. The second leaves a dead socket behind.
  const Ran ran = shell(R"(
    eplogctl online pool.conf s2 2>plain &
    until [ -s plain ]; do sleep 0.01; done
    eplogctl status pool.conf; kill -TERM $!; wait
    script -qfec 'echo $$ >pid; exec eplogctl wait pool.conf' terminal >/dev/null &
    until grep -qs 'rebuild\|eplogctl:' terminal; do sleep 0.01; done
    kill -KILL $(<pid); wait; ls run)");
  EXPECT_THAT(ran.out, testing::AllOf(HasSubstr("served by eplogctl"), HasSubstr("rebuild: "),
                                      HasSubstr(".sock")));
  EXPECT_THAT(read("plain"),
              testing::MatchesRegex("rebuild: [0-9.]+% [^\r]*it resumes when[^\r]*"));
  EXPECT_THAT(read("terminal"), HasSubstr("\r\x1b[Krebuild ["));

  write("pool.conf", unlimited);
  follow_advice("is being rebuilt");
  EXPECT_EQ(status()["state"], "online");
}

TEST_F(Repairs, RescueStartsAnArrayWhoseLogIsGone) {
  create_with_data();
  ctl("commit pool.conf");
  write_random(6 << 20, 4096);
  Request flush{.operation = Operation::flush};
  ASSERT_EQ(array->execute(flush), Outcome::done);
  // A copy of a served array is what a crash would leave.
  ASSERT_EQ(shell("mkdir crashed && cp pool.conf s[1-3] crashed").exit, 0);
  stop();
  EXPECT_THAT(ctl("status crashed/pool.conf", 4), HasSubstr("eplogctl export --accept-data-loss"));
  ctl("export crashed/pool.conf image", 1);
  ctl("export --accept-data-loss crashed/pool.conf image");
  EXPECT_TRUE(read("image").starts_with(contents.substr(0, 6 << 20)));
  ctl("rescue --accept-data-loss crashed/pool.conf");
  EXPECT_EQ(report("status crashed/pool.conf", 3)["state"], "degraded");
}

}  // namespace
}  // namespace eplog::cli
