// PDUs that share a system call: how few calls they take, and that none is lost or left waiting.

#include <csignal>

#include "harness/bare_host.h"
#include "harness/rig.h"
#include "harness/socket_calls.h"

namespace eplog::test {
namespace {

class Turns : public Rig {
 protected:
  // It answers at once, so a turn's replies are those to its commands.
  static constexpr int kNullLun = 2;

  void SetUp() override {
    serve();
    must(tgtd().tgtadm(
        "new", "logicalunit",
        {"--tid", "1", "--lun", "2", "--bstype", "null", "--backing-store", "/dev/null"}));
    host().wait_until_ready();
    tgtd().update_target("HeaderDigest", "CRC32C,None");
    tgtd().update_target("DataDigest", "CRC32C,None");
    tgtd().update_target("MaxRecvDataSegmentLength", "262144");
    tgtd().update_target("MaxQueueCmd", "512");
  }

  // tgtd finds all that `send` has sent in one turn.
  void while_tgtd_is_stopped(const std::function<void()>& send) {
    const Path status = Path("/proc") / std::to_string(tgtd().id()) / "status";
    require_call(kill(tgtd().id(), SIGSTOP), "kill");
    wait_until("tgtd has stopped",
               [&] { return read_file(status).find("(stopped)") != std::string::npos; });
    send();
    require_call(kill(tgtd().id(), SIGCONT), "kill");
  }
};

TEST_F(Turns, ALoneCommandTakesOneReceiveAndOneSend) {
  constexpr unsigned kReads = 20;
  reference().write(host(), 0, 8);
  BareHost lone(tgtd());
  const std::size_t calls = count_socket_calls(tgtd().id(), [&] {
    for (unsigned i = 0; i < kReads; ++i) {
      lone.ask_to_read(0, 4 * kKiB);
      EXPECT_TRUE(lone.receive_read() == reference().at(0, 8));
    }
  });
  EXPECT_EQ(calls, 2 * kReads);
}

TEST_F(Turns, ShortCommandsAndTheirRepliesShareSystemCalls) {
  constexpr unsigned kPairs = 20;
  BareHost busy(tgtd(), {.lun = kNullLun, .digests = true});
  const Bytes data = random_bytes(kSector, 1);
  const std::size_t calls = count_socket_calls(tgtd().id(), [&] {
    busy.send_together([&] {
      for (unsigned i = 0; i < kPairs; ++i) {
        busy.ask_to_read(0, kSector);
        busy.ping(data);
      }
    });
    for (unsigned i = 0; i < kPairs; ++i) {
      EXPECT_EQ(busy.receive_read().size(), kSector);
      EXPECT_TRUE(busy.receive().data == data);
    }
  });
  EXPECT_LE(calls, kPairs / 2);
}

TEST_F(Turns, ShortAndLongSegmentsInAnyOrderComeBackWhole) {
  const std::vector<std::size_t> sizes = {0, 4, 512, 4096, 8188, 8192, 8196, 65536, 200000};
  std::vector<Bytes> pings;
  for (const std::uint8_t choice : random_bytes(200, 1)) {
    pings.push_back(random_bytes(sizes[choice % sizes.size()], pings.size()));
  }
  for (const bool digests : {false, true}) {
    BareHost mixed(tgtd(), {.digests = digests});
    mixed.send_together([&] {
      for (const Bytes& data : pings) mixed.ping(data);
    });
    for (const Bytes& data : pings) ASSERT_TRUE(mixed.receive().data == data);
  }
}

TEST_F(Turns, AFloodIsAnsweredToItsEndAndAnotherHostGetsInBetween) {
  constexpr unsigned kCommands = 500;
  constexpr int kReservationConflict = 0x18;
  const Bytes test_unit_ready(6);
  const Bytes reserve = {0x16, 0, 0, 0, 0, 0};
  BareHost flooding(tgtd());
  BareHost other(tgtd());
  host().round_trip();  // epoll would look first at the last socket that it reported.
  while_tgtd_is_stopped([&] {
    flooding.send_together([&] {
      for (unsigned i = 0; i < kCommands; ++i) flooding.send_command(test_unit_ready, 0);
    });
    other.send_command(reserve, 0);
  });
  unsigned before_the_other = 0;
  for (unsigned i = 0; i < kCommands; ++i) {
    if (flooding.receive().status() != kReservationConflict) ++before_the_other;
  }
  EXPECT_EQ(other.receive().status(), 0);
  EXPECT_LE(before_the_other, kCommands / 2);
}

// At one of these lengths the socket fills just short of the end.
TEST_F(Turns, ALogoutIsAnsweredHoweverFullTheSocketIs) {
  for (unsigned reads = 8; reads <= 256; reads += 8) {
    BareHost leaving(tgtd(), {.lun = kNullLun});
    leaving.send_together([&] {
      for (unsigned i = 0; i < reads; ++i) leaving.ask_to_read(0, 4 * kKiB);
      leaving.ask_to_log_out();
    });
    for (int turn = 0; turn < 10; ++turn) host().round_trip();
    for (unsigned i = 0; i < reads; ++i) ASSERT_EQ(leaving.receive_read().size(), 4 * kKiB);
    ASSERT_EQ(leaving.receive().opcode(), BareHost::kLogoutResponse);
    ASSERT_TRUE(leaving.is_at_end());
  }
}

TEST_F(Turns, AHostThatHasSentItsLastByteIsStillAnswered) {
  for (unsigned pings = 0; pings <= 300; pings += 50) {
    BareHost leaving(tgtd());
    while_tgtd_is_stopped([&] {
      leaving.send_together([&] {
        for (unsigned i = 0; i < pings; ++i) leaving.ping({});
        leaving.ask_to_log_out();
      });
      leaving.stop_sending();
    });
    for (unsigned i = 0; i < pings; ++i) ASSERT_EQ(leaving.receive().opcode(), BareHost::kNopIn);
    ASSERT_EQ(leaving.receive().opcode(), BareHost::kLogoutResponse);
  }
}

}  // namespace
}  // namespace eplog::test
