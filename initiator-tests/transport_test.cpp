// Hosts that are dead, slow or greedy, and what that means for the others.

#include <deque>
#include <sstream>
#include <thread>

#include "harness/bare_host.h"
#include "harness/rig.h"

namespace eplog::test {
namespace {

// More than the kernel will buffer for a socket.
constexpr std::uint64_t kLongReadBytes = 8 * kMiB;

class Transport : public Rig {
 protected:
  // By default no host is dropped, so a test that passes has not waited for that.
  void serve_hosts(const std::string& host_timeout_seconds = "3600") {
    tgtd().set_environment({"EPLOG_HOST_TIMEOUT=" + host_timeout_seconds});
    serve({.ssd_bytes = 16 * kMiB});
    tgtd().update_target("MaxXmitDataSegmentLength", std::to_string(kLongReadBytes));
  }

  // LUN 2 is a sparse file in one of tgt's own stores.
  void add_stock_lun(const std::string& store) {
    array().make_blank_file("stock", 64 * kMiB);
    must(tgtd().tgtadm(
        "new", "logicalunit",
        {"--tid", "1", "--lun", "2", "--bstype", store, "--backing-store", array().path("stock")}));
    host().wait_until_ready();
  }

  // A host that asks for reads and takes none of them. It lasts until the test ends.
  BareHost& add_deaf_host(unsigned reads, std::uint64_t bytes, int lun = 1) {
    BareHost& deaf = bare_hosts_.emplace_back(tgtd(), BareLogin{.lun = lun});
    deaf.send_together([&] {
      for (unsigned i = 0; i < reads; ++i) deaf.ask_to_read(0, bytes);
    });
    deaf.await_first_byte();
    return deaf;
  }

  // tgtd takes commands from each host in every turn of its loop, unless it holds that host back.
  void let_tgtd_take_all_it_will() {
    for (int turn = 0; turn < 200; ++turn) host().round_trip();
  }

  // The bytes that tgtd has been asked to read from a LUN, by the sessions that still exist.
  std::uint64_t bytes_asked_of(const std::string& lun) {
    std::istringstream lines(must(tgtd().tgtadm("stat", "target", {"--tid", "1"})));
    std::uint64_t total = 0;
    for (std::string line; std::getline(lines, line);) {
      std::istringstream fields(line);
      std::string target, unit, session;
      std::uint64_t bytes = 0;
      if (fields >> target >> unit >> session >> bytes && unit == lun) total += bytes;
    }
    return total;
  }

  void await_sessions(std::size_t count) {
    wait_until("the host is dropped", [&] { return tgtd().sessions() == count; });
  }

  void TearDown() override {
    bare_hosts_.clear();
    Rig::TearDown();
  }

 private:
  std::deque<BareHost> bare_hosts_;
};

TEST_F(Transport, ADeadHostHoldsUpNeitherOtherHostsNorTgtadm) {
  serve_hosts();
  add_deaf_host(4, kLongReadBytes).lose_power();
  reference().churn({&host(), &log_in()}, 100);
  EXPECT_EQ(tgtd().sessions(), 3);
}

TEST_F(Transport, NorDoesOneOnALunOfAnotherStore) {
  serve_hosts();
  add_stock_lun("rdwr");
  add_deaf_host(4, kLongReadBytes, 2).lose_power();
  reference().churn({&host()}, 100);
}

TEST_F(Transport, ALunResetDoesNotWaitForADeadHostsAnswers) {
  serve_hosts();
  add_deaf_host(4, kLongReadBytes).lose_power();
  std::string verdict;
  host().reset_lun([&](const Reply& reply) { verdict = reply.verdict; });
  host().drain();
  EXPECT_EQ(verdict, kGood);
  EXPECT_EQ(tgtd().sessions(), 2);
}

TEST_F(Transport, TgtadmCanCloseTheConnectionOfADeadHost) {
  serve_hosts();
  add_deaf_host(4, kLongReadBytes).lose_power();
  // Its last acknowledgements may still make room in the socket, which would wake tgtd by itself.
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  must(tgtd().tgtadm("delete", "conn", {"--tid", "1", "--sid", "2", "--cid", "0"}));
  await_sessions(1);
  host().round_trip();
}

TEST_F(Transport, DeadHostsAreDroppedWithOrWithoutOutputAndIdleOnesStay) {
  serve_hosts("2");
  const std::size_t files = tgtd().open_files();
  const BareHost idle(tgtd());
  idle.lose_power();
  const BareHost discovering(tgtd(), {.discovery = true});
  discovering.lose_power();
  BareHost unacknowledging(tgtd());
  unacknowledging.lose_power();
  unacknowledging.ask_to_read(0, kSector);
  add_deaf_host(16, kLongReadBytes).lose_power();
  add_deaf_host(1, kLongReadBytes);  // Its kernel still answers.

  wait_until("their sockets are closed", [&] { return tgtd().open_files() <= files; });
  EXPECT_EQ(tgtd().sessions(), 1);
  EXPECT_NE(tgtd().log().find("dropping iqn.2026-01.example.eplog:bare"), std::string::npos);
  host().round_trip();
}

TEST_F(Transport, ASlowHostGetsEveryByteAndItsLogoutWhileOthersAreServed) {
  serve_hosts("3");
  tgtd().update_target("HeaderDigest", "CRC32C,None");
  tgtd().update_target("DataDigest", "CRC32C,None");
  const std::uint64_t bytes = kLongReadBytes + 3 * kSector;
  reference().write(host(), 0, bytes / kSector);

  BareHost slow(tgtd(), {.digests = true});
  slow.ask_to_read(0, bytes);
  slow.await_first_byte();
  slow.ask_to_log_out();
  host().round_trip();
  slow.dawdle(std::chrono::seconds(5));
  EXPECT_TRUE(slow.receive_read() == reference().at(0, bytes / kSector));
  EXPECT_EQ(slow.receive().opcode(), BareHost::kLogoutResponse);
  EXPECT_TRUE(slow.is_at_end());
}

TEST_F(Transport, AHostThatAsksFasterThanItReadsIsHeldBackAndThenGetsAll) {
  serve_hosts();
  constexpr unsigned kReads = 6;
  BareHost& greedy = add_deaf_host(kReads, 32 * kMiB);
  let_tgtd_take_all_it_will();
  EXPECT_EQ(bytes_asked_of("1") / kMiB, 64);
  for (unsigned i = 0; i < kReads; ++i) EXPECT_EQ(greedy.receive_read().size(), 32 * kMiB);
}

// The null store leaves its buffers untouched, so they cost the test no memory.
TEST_F(Transport, ManyDeafHostsShareOneBoundAndShutNobodyOut) {
  serve_hosts();
  add_stock_lun("null");
  constexpr unsigned kHosts = 12;
  for (unsigned i = 0; i < kHosts; ++i) add_deaf_host(20, kLongReadBytes, 2);
  let_tgtd_take_all_it_will();
  EXPECT_GE(bytes_asked_of("2"), 256 * kMiB);
  EXPECT_LE(bytes_asked_of("2"), 256 * kMiB + kHosts * kLongReadBytes);
  reference().write(host(), 0, kLongReadBytes / kSector);
  reference().churn({&host()}, 100);
}

TEST_F(Transport, AnswersBehindAHostsNopAreStillSent) {
  serve_hosts();
  add_stock_lun("null");
  BareHost& late = add_deaf_host(1, kLongReadBytes, 2);
  late.send_nop();
  late.ask_to_read(0, kSector);
  let_tgtd_take_all_it_will();
  EXPECT_EQ(late.receive_read().size(), kLongReadBytes);
  EXPECT_EQ(late.receive_read().size(), kSector);
}

TEST_F(Transport, AHostIsStillHeardAfterTgtdHasPingedIt) {
  serve_hosts();
  tgtd().update_target("nop_interval", "1");
  tgtd().update_target("nop_count", "1000");
  BareHost pinged(tgtd());
  ASSERT_EQ(pinged.receive().opcode(), BareHost::kNopIn);
  pinged.ask_to_log_out();
  int opcode = BareHost::kNopIn;
  while (opcode == BareHost::kNopIn) opcode = pinged.receive().opcode();
  EXPECT_EQ(opcode, BareHost::kLogoutResponse);
}

TEST_F(Transport, ABadHostTimeoutIsNamedInTheLog) {
  serve_hosts("30s");
  EXPECT_NE(tgtd().log().find("EPLOG_HOST_TIMEOUT must be"), std::string::npos);
}

// Hooks that were built for another tgt, and the structure in which it differs.
using Mismatch = std::pair<std::string, std::string>;
class Guard : public Rig, public testing::WithParamInterface<Mismatch> {};

TEST_P(Guard, LeavesATgtWithOtherStructuresAloneAndSaysSo) {
  const auto& [hooks, structure] = GetParam();
  tgtd().set_environment({std::string("LD_PRELOAD=") + SANITIZER_RUNTIME_PATH + ":" + TESTS_PATH +
                          "/" + hooks + ".so"});
  tgtd().start();
  tgtd().add_target(1);
  const TestArray& made = make_array();
  made.make_blank_file("stock", made.size_bytes());
  must(tgtd().tgtadm("new", "logicalunit",
                     {"--tid", "1", "--lun", "1", "--backing-store", made.path("stock")}));
  Reference& copy = make_reference(made);
  for (Session* session : log_in_hosts(2)) copy.fill(*session);
  copy.check(host());

  const std::string log = tgtd().log();
  const std::size_t refusal = log.find(structure + " is not what the module was built for");
  EXPECT_NE(refusal, std::string::npos);
  EXPECT_EQ(log.find("built for", log.find('\n', refusal)), std::string::npos) << "said twice";
}

INSTANTIATE_TEST_SUITE_P(Transport, Guard,
                         testing::Values(Mismatch{"longer_transport", "iscsi_transport"},
                                         Mismatch{"shorter_transport", "iscsi_transport"},
                                         Mismatch{"longer_connection", "iscsi_connection"}),
                         [](const auto& tried) { return tried.param.first; });

}  // namespace
}  // namespace eplog::test
