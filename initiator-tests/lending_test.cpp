// Long commands, whose buffers the devices use directly, when members hang and hosts give up.

#include "harness/rig.h"

namespace eplog::test {
namespace {

constexpr std::uint32_t kLongBlocks = 256 * kKiB / kSector;

class Lending : public Rig {
 protected:
  void serve_with_data(ArraySpec spec) {
    spec.settings = "size = 4MiB\n[commit]\nidle = 0\n" + spec.settings;
    serve(spec);
    reference().fill(host());
    must(array().eplogctl("commit"));
  }

  // They take the buffers that tgtd has got back, and a late transfer would spoil them.
  void reuse_buffers() {
    for (std::uint64_t lba = 0; lba < reference().sectors(); lba += kLongBlocks)
      reference().write(host(), lba, kLongBlocks);
    reference().check(host());
  }
};

TEST_F(Lending, ReadsAndWritesAreAnsweredWhileAHungSsdStillHasTheirBuffers) {
  serve_with_data({.faulty = {"ssd2"}, .member_timeout = "2s"});
  array().faulty("ssd2").hang(FaultyDisk::kEverything);
  unsigned answers = 0;
  for (std::uint64_t lba = 0; lba < 4 * kLongBlocks; lba += kLongBlocks) {
    host().send(command::read(lba, kLongBlocks), [&, lba](const Reply& reply) {
      answers += reply.verdict == kGood && reply.data == reference().at(lba, kLongBlocks) ? 1 : 0;
    });
  }
  reference().write(host(), 4 * kLongBlocks, kLongBlocks);
  host().drain();
  EXPECT_EQ(answers, 4);
  ASSERT_TRUE(array().faulty("ssd2").hanging());

  reuse_buffers();
  array().heal();
  reuse_buffers();
  wait_until("the SSD has rejoined", [&] { return array().status().text("/state") == "online"; });
  reference().check(host());
}

TEST_F(Lending, AbortsResetsAndDroppedConnectionsHarmNoBufferThatADeviceHas) {
  serve_with_data({.faulty = {"ssd2"}});
  for (unsigned round = 0; round < 12; ++round) {
    Session session(tgtd().address());
    array().faulty("ssd2").hang(FaultyDisk::kEverything);
    const Bytes data = random_bytes(kLongBlocks * kSector, round);
    const auto ignore = [](const Reply& /*reply*/) {};
    const std::uint32_t tag = session.send(command::write(0, data), ignore);
    reference().note(0, data);
    Session::serve({&session}, [&] { return array().faulty("ssd2").hanging(); });
    session.send(command::read(4 * kLongBlocks, kLongBlocks), ignore);
    if (round % 3 == 0) session.abort_task(tag, ignore);
    if (round % 3 == 1) session.reset_lun(ignore);
    session.round_trip();
    if (round % 2 == 0) session.hang_up();
    array().heal();
    session.drain();
    host().wait_until_ready();
    reference().check(host());
  }
  wait_until("only one session is left", [&] { return tgtd().sessions() == 1; });
}

TEST_F(Lending, AFastFlushLeavesItsBufferWithALogDeviceThatIsBehind) {
  serve_with_data({.faulty = {"log0"}, .settings = "[cache]\nflush = fast"});
  reference().write(host(), 0, 8);
  array().faulty("log0").hang(FaultyDisk::kFlushes);
  host().must(command::flush());
  reference().write(host(), 8, kLongBlocks);
  reference().write(host(), 8 + kLongBlocks, kLongBlocks);
  reference().check(host());
  EXPECT_NE(array().status().text("/flush/lag_seconds"), "0.0");

  array().heal();
  wait_until("the log has caught up",
             [&] { return array().status().text("/flush/lag_seconds") == "0.0"; });
  crash();
  for (const char* member : {"ssd1", "ssd4"}) array().pull(member);
  start();
  reference().check(host());
  EXPECT_EQ(array().status().text("/flush/may_be_taken_back"), "true");
}

}  // namespace
}  // namespace eplog::test
