#include "cli/testing.h"
#include "control/names.h"

namespace eplog::cli {
namespace {

using Reporting = EplogctlTest;

TEST_F(Reporting, StatusOfAServedArrayHasThePromisedFields) {
  create_with_data();
  auto json = status();
  EXPECT_EQ(json["state"], "online");
  EXPECT_EQ(json["served"], true);
  EXPECT_EQ(json["size_bytes"], kArrayBytes);
  EXPECT_EQ(json["failures_tolerated"], 1);
  EXPECT_GT(json["uncommitted_chunks"], 0);
  EXPECT_EQ(json["flush"]["mode"], "full");
  EXPECT_EQ(json["flush"]["lag_seconds"], 0);
  for (const char* trigger : {"idle", "write_count", "space", "request"}) {
    EXPECT_EQ(json["commits"][trigger], 0) << trigger;
  }
  auto& log = json["members"][4];
  EXPECT_EQ(log["path"], path("l0"));
  EXPECT_EQ(log["role"], "log");
  EXPECT_EQ(log["state"], "online");
  EXPECT_EQ(log["checksum_errors"], 0);
  EXPECT_EQ(log["read_bytes"], array->status().members[4].read.total());
  EXPECT_EQ(log["written_bytes"], array->status().members[4].written.total());
}

TEST_F(Reporting, WhatIsStoredCountsBeforeItsCommitAndOnlyOnce) {
  create_with_data();
  EXPECT_EQ(status()["mapped_bytes"], (1 << 20) + 4096);
  ctl("commit pool.conf");
  write_random((1 << 20) - 4096, 8192);
  write_random(1 << 20, 4096);
  EXPECT_EQ(status()["mapped_bytes"], (1 << 20) + 8192);
}

TEST_F(Reporting, TheLastScrubHasADateThatOutlastsARestart) {
  create_with_data();
  EXPECT_THAT(ctl("metrics"), testing::ContainsRegex("last_scrub_timestamp_seconds\\{[^\n]* 0\n"));
  const std::time_t before = std::time(nullptr);
  const std::time_t finished = report("scrub pool.conf")["finished_at"];
  EXPECT_GE(finished, before);
  stop();
  serve();
  EXPECT_THAT(ctl("status pool.conf"), HasSubstr("ended at " + control::utc_text(finished)));
  EXPECT_THAT(ctl("metrics"), HasSubstr("} " + std::to_string(finished) + "\n"));
}

TEST_F(Reporting, ALogDeviceThatIsAwayIsSaidToRejoinAndDoes) {
  ctl("create pool.conf");
  std::filesystem::rename(path("l0"), path("away"));
  serve();
  EXPECT_EQ(status(3)["members"][4]["rejoins"], true);
  EXPECT_THAT(ctl("status pool.conf", 3), HasSubstr("rejoins by itself"));
  std::filesystem::rename(path("away"), path("l0"));
  eventually([&] { return array->state() == ArrayState::online; });
  EXPECT_EQ(status()["members"][4]["rejoins"], false);
}

TEST_F(Reporting, LookingAtAStoppedArrayWritesNothing) {
  create_with_data();
  stop();
  std::filesystem::remove(path("s1"));
  const std::string before = device_checksums();
  EXPECT_EQ(status(3)["served"], false);
  for (const char* command : {"list", "metrics", "iostat pool.conf", "examine s0"}) ctl(command);
  EXPECT_TRUE(export_matches());
  EXPECT_EQ(device_checksums(), before);
}

TEST_F(Reporting, PollingAStoppedArrayDoesNotKeepItFromStarting) {
  ctl("create pool.conf");
  const std::jthread poller([this] {
    const Ran ran = shell("until [ -e enough ]; do eplogctl status pool.conf; echo >>polls; done");
    EXPECT_THAT(ran.out, HasSubstr("array: pool"));
  });
  eventually([&] {
    serve();
    stop();
    return HasFailure() || read("polls").size() >= 20;
  });
  write("enough", "");
}

TEST_F(Reporting, ArraysWithOneNameStayApartAndPathsToOneArrayMeet) {
  describe_array("twin/");
  const auto twin = report("create twin/pool.conf");
  create_with_data();
  auto other = report("status twin/pool.conf");
  EXPECT_EQ(other["uuid"], twin["uuid"]);
  EXPECT_EQ(other["served"], false);

  shell("ln -s ../pool.conf twin/symbolic; ln pool.conf hard; cp pool.conf copy.conf");
  for (const char* name : {"twin/symbolic", "twin/../pool.conf", "hard", "copy.conf"}) {
    EXPECT_EQ(report(std::string("status ") + name)["config"], path("pool.conf")) << name;
  }
  EXPECT_EQ(report("list").size(), 1U);
  EXPECT_EQ(report("list pool.conf twin/pool.conf")[1]["state"], "stopped");
}

TEST_F(Reporting, AServedArrayIsReachedEvenIfItsConfigIsBroken) {
  create_with_data();
  write("pool.conf", "nonsense");
  EXPECT_EQ(status(3)["state"], "online");
}

TEST_F(Reporting, AnArrayHeldFromAnotherRunDirectoryIsNotTakenForStopped) {
  create_with_data();
  const Ran ran = shell("EPLOG_RUN_DIR=elsewhere eplogctl status pool.conf");
  EXPECT_EQ(ran.exit, 1);
  EXPECT_THAT(ran.err, HasSubstr("in use"));
}

TEST_F(Reporting, AServedArrayIsFoundAtOnceAfterTheRunDirectoryIsRemoved) {
  create_with_data();
  const auto after_removal = [&](const std::string& command) {
    const Ran ran = shell("rm -rf gone && mv run gone && " + command);
    EXPECT_EQ(ran.exit, 0) << command << "\n" << ran.err;
    return ran.out;
  };
  EXPECT_THAT(after_removal("eplogctl list"), HasSubstr("online"));
  EXPECT_THAT(after_removal("eplogctl status pool.conf"), HasSubstr("served by"));
  EXPECT_THAT(after_removal("eplogctl metrics"), testing::ContainsRegex("eplog_up[^\n]* 1\n"));
  // Now only its socket leads to the array.
  EXPECT_THAT(after_removal("EPLOG_CONFIG_DIR=none eplogctl scrub --all"),
              HasSubstr("pool: the scrub"));
}

TEST_F(Reporting, AServedArrayWhoseSocketCannotComeBackIsNotCalledStopped) {
  create_with_data();
  // Side by side, since each waits for the socket.
  const Ran ran = shell(R"(until rm -rf run && touch run && test -f run; do :; done
    eplogctl list --json >list &
    eplogctl status pool.conf 2>status &
    eplogctl scrub --all 2>scrub & scrub=$!
    EPLOG_CONFIG_DIR=none eplogctl scrub --all 2>unlisted; echo $?
    wait $scrub; echo $?; wait)");
  EXPECT_EQ(ran.out, "1\n1\n");
  EXPECT_EQ(nlohmann::json::parse(read("list"))[0]["state"], "unknown");
  for (const char* output : {"list", "status", "scrub", "unlisted"}) {
    EXPECT_THAT(read(output), HasSubstr("has been removed")) << output;
  }
  std::filesystem::remove(path("run"));
  EXPECT_EQ(status()["served"], true);
}

TEST_F(Reporting, ScrubbingAllSaysWhatItLeavesAlone) {
  ctl("create pool.conf");
  ctl("scrub --all");
  EXPECT_THAT(read("err"), HasSubstr("pool.conf is stopped"));
  EXPECT_THAT(shell("EPLOG_CONFIG_DIR=none eplogctl scrub --all").err, HasSubstr("no array"));
}

TEST_F(Reporting, AnotherUserIsRefusedEvenIfTheSocketIsOpenedUp) {
  ASSERT_EQ(::geteuid(), 0U) << "this test needs root";
  create_with_data();
  const Ran ran = shell(R"sh(cp "$(type -P eplogctl)" . && chmod a+rx . run eplogctl
    intrude() { setpriv --reuid=65534 --regid=65534 --clear-groups ./eplogctl commit pool.conf; }
    intrude; chmod 666 run/*.sock; intrude)sh");
  EXPECT_THAT(ran.err, HasSubstr("only the user who serves the array, or root, may use"));
  EXPECT_THAT(ran.err, HasSubstr("only the array's owner or root may control it"));
  EXPECT_EQ(array->status().commits.request, 0U);
}

TEST_F(Reporting, StatusGivesTheCauseOfAFailureToOpen) {
  ctl("create pool.conf");
  control::record_open_failure(path("pool.conf"), {ErrorCode::busy, "s0 was mounted"});
  EXPECT_THAT(ctl("status pool.conf", 3), HasSubstr("s0 was mounted"));
  EXPECT_EQ(report("list")[0]["open_failure"]["cause"], "s0 was mounted");
  write("pool.conf", "nonsense");
  EXPECT_THAT(status(1)["error"].get<std::string>(),
              testing::AllOf(HasSubstr("pool.conf:1:"), HasSubstr("s0 was mounted")));
}

TEST_F(Reporting, AFaultedArrayExitsWithFourAndStartsOnClear) {
  create_with_data();
  stop();
  shell("mkdir away; mv s1 s2 away");
  EXPECT_THAT(ctl("status pool.conf", 4), Not(HasSubstr("eplogctl replace")));
  ctl("commit pool.conf", 1);
  serve();
  EXPECT_EQ(status(4)["state"], "faulted");
  shell("mv away/* .");
  ctl("clear pool.conf");
  EXPECT_EQ(status()["state"], "online");
}

TEST_F(Reporting, OddPathsStayTextInJsonMetricsAndOnTheTerminal) {
  const std::string odd = "a\"b\\c\nd\x1b[2J\xFF/";
  describe_array(odd);
  std::filesystem::create_symlink(path(odd + "pool.conf"), path("odd"));
  ctl("create odd");
  serve("odd");
  EXPECT_EQ(report("status odd")["members"][0]["path"], path("a\"b\\c\nd\x1b[2J\uFFFD/s0"));
  EXPECT_THAT(ctl("status odd"), HasSubstr(R"(a"b\c\x0ad\x1b[2J)"));
  EXPECT_EQ(shell("set -o pipefail; eplogctl metrics | promtool check metrics").exit, 0)
      << read("err");
  ctl("offline odd s0");
}

TEST_F(Reporting, MetricsPassPromtoolAndFeedTheExampleAlerts) {
  describe_array("", "[array]\ndedup = yes");  // Only then are all metrics there.
  create_with_data();
  ctl("offline pool.conf l0");
  ctl("metrics --output eplog.prom");
  const std::string metrics = read("eplog.prom");
  const std::string labels = R"({array="pool",config=")" + path("pool.conf") + '"';
  EXPECT_THAT(metrics, HasSubstr("eplog_state" + labels + ",state=\"degraded\"} 1\n"));
  EXPECT_THAT(metrics, HasSubstr("eplog_host_writes_total" + labels + "} 2\n"));
  const Ran checked = shell("rules='" EPLOG_SOURCE_DIR R"(/config/examples/alerts.yml'
    promtool check metrics <eplog.prom && promtool check rules "$rules" || exit
    for name in $(grep -o 'eplog_[a-z_]*' "$rules"); do grep -q "^$name{" eplog.prom || exit; done)");
  EXPECT_EQ(checked.exit, 0) << checked.out << checked.err;
  stop();
  EXPECT_THAT(ctl("metrics"), HasSubstr("eplog_up" + labels + "} 0\n"));
}

TEST_F(Reporting, IostatGivesTotalsOrEachIntervalsShare) {
  create_with_data();
  const Status now = array->status();
  std::uint64_t ssd_bytes = 0;
  for (std::size_t i = 0; i < 4; ++i) ssd_bytes += now.members[i].written.total();
  auto totals = report("iostat pool.conf");
  EXPECT_DOUBLE_EQ(totals["ssd_bytes_per_host_byte"],
                   static_cast<double>(ssd_bytes) / ((1 << 20) + 512));
  EXPECT_EQ(totals["log_used_bytes"], now.log_used_bytes);
  EXPECT_EQ(report("iostat pool.conf 10ms 1")["host_written_bytes"], 0);
  EXPECT_EQ(std::ranges::count(ctl("iostat --members pool.conf 0.01 2"), '\n'), 1 + 2 * 6);
  ctl("iostat pool.conf 0", 1);
}

TEST_F(Reporting, StatusIostatAndMetricsGiveEachMembersLatency) {
  create_with_data();
  const Latency writes = array->status().members[0].write_latency;
  const double mean =
      std::chrono::duration<double>(writes.total).count() / static_cast<double>(writes.operations);
  EXPECT_GT(mean, 0);
  EXPECT_DOUBLE_EQ(report("iostat pool.conf")["members"][0]["latency_seconds"]["write"], mean);
  EXPECT_TRUE(
      report("iostat pool.conf 10ms 1")["members"][0]["latency_seconds"]["write"].is_null());
  EXPECT_THAT(ctl("status pool.conf"), testing::ContainsRegex("WRITES TAKE\n[^\n]* ms\n"));
  EXPECT_THAT(ctl("metrics"), HasSubstr("eplog_member_operation_seconds_total{"));
}

TEST_F(Reporting, AFullDiskUnderStandardOutputIsAnError) { ctl("list >/dev/full", 1); }

}  // namespace
}  // namespace eplog::cli
