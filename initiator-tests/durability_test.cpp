// What was acknowledged reads back: after kills, commits, log wraps and a full LUN.

#include "harness/rig.h"

namespace eplog::test {
namespace {

class KilledDaemon : public Rig, public testing::WithParamInterface<Variant> {};

TEST_P(KilledDaemon, RandomIoFromSeveralHostsAgreesWithTheReferenceCopy) {
  ArraySpec spec = GetParam().spec;
  spec.log_bytes = 2 * kMiB;
  spec.settings += "\n[commit]\nwrite_count = 150";
  serve(spec);
  std::uint64_t logged_bytes = 0;
  for (int round = 0; round < 4; ++round) {
    const std::vector<Session*> hosts = log_in_hosts(4);
    reference().churn(hosts, 1000);
    logged_bytes += array().status().total("log", "/written_bytes");
    reference().churn(hosts, 100 + 37 * round, [&] { tgtd().kill(); });
    stop();
    start();
    reference().check(host());
  }
  const Report status = array().status();
  EXPECT_EQ(status.text("/state"), "online");
  EXPECT_GE(status.number("/commits/write_count") + status.number("/commits/space") +
                status.number("/commits/unlogged"),
            8);
  EXPECT_GE(logged_bytes, 3 * spec.logs * spec.log_bytes) << "the log has not wrapped enough";
}

INSTANTIATE_TEST_SUITE_P(
    Arrays, KilledDaemon,
    testing::Values(Variant{"Files", {.ssds = 8}},
                    Variant{"Devices512",
                            {.ssds = 5, .parity = 1, .logs = 1, .loop_sector_bytes = 512}},
                    Variant{"Devices4096", {.logs = 3, .loop_sector_bytes = 4096}},
                    Variant{"WriteThrough", {.settings = "[cache]\nmode = write-through"}},
                    Variant{"LargeChunks", {.settings = "chunk_size = 16KiB"}},
                    Variant{"NoLog", {.logs = 0}},
                    Variant{"Mirror", {.logs = 3, .settings = "scheme = mirror"}},
                    Variant{"Dedup", {.settings = "dedup = yes"}},
                    Variant{"ParityShares",
                            {.ssd_bytes = 8 * kMiB, .settings = "parity_shares = 50 30 5 5 5 5"}}),
    testing::PrintToStringParamName());

using Durability = Rig;

TEST_F(Durability, BufferedWritesSurviveAKillOnceFlushed) {
  serve({.settings = "[cache]\nmode = buffered\nbuffer_age = 10s"});
  reference().churn(log_in_hosts(2), 500);
  host().must(command::flush());
  const Bytes forced = random_bytes(3 * kSector, 1);
  host().must(command::write(4001, forced, /*fua=*/true));
  reference().note(4001, forced);
  crash();
  start();
  reference().check(host());
}

TEST_F(Durability, ACleanStopKeepsBufferedWritesAndCommits) {
  serve({.settings = "[cache]\nmode = buffered\nbuffer_age = 10s"});
  reference().churn(log_in_hosts(2), 500);
  stop();
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 0);
  start();
  reference().check(host());
}

TEST_F(Durability, AFullLunCanBeOverwrittenFiveTimesUnmappedAndRecovered) {
  serve({.log_bytes = 2 * kMiB});
  ASSERT_EQ(reference().sectors() * kSector, array().size_bytes());
  reference().fill(host());
  for (const std::uint64_t piece_blocks : {8, 21, 64, 300, 2048}) {
    reference().fill(host(), piece_blocks);
    reference().check(host());
  }
  host().must(command::unmap({{7, 9000}}));
  reference().note(7, Bytes(9000 * kSector));
  crash();
  launch();
  crash();
  start();
  reference().check(host());
  reference().fill(host(), 40);
  reference().check(host());
}

// A command that promises durability cannot end while a device's flush hangs.
class HangingFlush : public Rig {
 protected:
  void expect_to_wait_for_the_flush(const Command& durable) {
    FaultyDisk& log = array().faulty("log0");
    log.hang(FaultyDisk::kFlushes);
    std::string verdict = kUnanswered;
    host().send(durable, [&](const Reply& reply) { verdict = reply.verdict; });
    Session::serve({&host()}, [&] { return log.hanging() || host().outstanding() == 0; });
    host().round_trip();
    EXPECT_EQ(verdict, kUnanswered) << "opcode " << durable.opcode();
    log.heal();
    host().drain();
    EXPECT_EQ(verdict, kGood);
  }

  const Bytes data_ = random_bytes(4096, 1);
};

TEST_F(HangingFlush, HoldsUpSynchronizeCacheAndFuaButNoPlainWrite) {
  serve({.faulty = {"log0"}});
  unsigned seed = 1;  // Bytes that are durable already would need no flush.
  for (const Command& durable :
       {command::flush(), command::raw({0x91, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}),
        command::write(8, data_, /*fua=*/true), command::write_and_verify(8, data_),
        command::raw({0x1b, 0, 0, 0, 0, 0}),  // STOP UNIT, and then STANDBY.
        command::raw({0x1b, 0, 0, 0, 0x30, 0})}) {
    array().faulty("log0").hang(FaultyDisk::kFlushes);
    host().must(command::write(0, random_bytes(4096, ++seed)));
    expect_to_wait_for_the_flush(durable);
  }
}

TEST_F(HangingFlush, HoldsUpEveryWriteInWriteThroughMode) {
  serve({.faulty = {"log0"}, .settings = "[cache]\nmode = write-through"});
  expect_to_wait_for_the_flush(command::write(0, data_));
}

TEST_F(HangingFlush, HoldsUpTheModeSelectThatTurnsTheCacheOffAndLaterWrites) {
  serve({.faulty = {"log0"}});
  host().must(command::write(0, data_));
  expect_to_wait_for_the_flush(select_write_cache(host(), false));
  expect_to_wait_for_the_flush(command::write(8, data_));
}

// tgt may have applied the page of an earlier MODE SELECT that then failed, with no flush.
TEST_F(HangingFlush, HoldsUpEveryModeSelectThatLeavesTheCacheOff) {
  serve({.faulty = {"log0"}});
  host().must(command::write(0, data_));
  tgtd().update_lun(
      "mode_page=8:0:18:0x10:0:0xff:0xff:0:0:0xff:0xff:0xff:0xff:0x80:0x14:0:0:0:0:0:0");
  expect_to_wait_for_the_flush(select_write_cache(host(), false));
}

}  // namespace
}  // namespace eplog::test
