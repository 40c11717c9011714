// Hosts that lose patience with commands that wait for a slow member.

#include <unistd.h>

#include <thread>

#include "harness/rig.h"

namespace eplog::test {
namespace {

class SlowMember : public Rig {
 protected:
  void SetUp() override {
    serve({.ssd_bytes = 8 * kMiB, .faulty = {"log0"}, .settings = "size = 8MiB"});
  }

  FaultyDisk& disk() { return array().faulty("log0"); }

  // Every write waits for this log device.
  std::uint32_t send_stuck_write(Session& session, std::uint64_t lba, const Bytes& data,
                                 unsigned& answers) {
    disk().hang(FaultyDisk::kWrites);
    return session.send(command::write(lba, data), [&answers](const Reply& reply) {
      answers += reply.verdict == kUnanswered ? 0 : 1;
    });
  }

  // The shim needs 10 ms between two aborts of one command. Real hosts take seconds.
  void lose_patience() {
    host().round_trip();
    std::this_thread::sleep_for(std::chrono::milliseconds(11));
    host().round_trip();
    host().round_trip();
  }
};

TEST_F(SlowMember, AbortsResetsAndDroppedConnectionsLeakNothing) {
  const std::size_t files = tgtd().open_files();
  for (unsigned round = 0; round < 100; ++round) {
    Session session(tgtd().address());
    std::vector<unsigned> answers(64);
    std::uint32_t tag = 0;
    for (std::uint64_t i = 0; i < answers.size(); ++i) {
      const Bytes data = random_bytes(4096, round * answers.size() + i);
      tag = send_stuck_write(session, i * 40, data, answers[i]);
      reference().note(i * 40, data);
    }
    unsigned management_answers = 0;
    const auto count = [&](const Reply& reply) {
      management_answers += reply.verdict == kGood ? 1 : 0;
    };
    session.round_trip();
    session.abort_task(tag, count);
    session.round_trip();
    lose_patience();
    session.reset_lun(count);
    session.round_trip();
    ASSERT_EQ(session.outstanding(), answers.size() + 2);

    const bool stays = round % 4 == 0;
    if (!stays) session.hang_up();
    Session successor(tgtd().address());
    disk().heal();
    session.drain();
    EXPECT_EQ(answers, std::vector<unsigned>(answers.size(), stays ? 1 : 0));
    EXPECT_EQ(management_answers, stays ? 2 : 0);
    // It is acknowledged after all that came before.
    reference().write(successor, 4000, 8);
  }
  wait_until("only one session is left", [&] { return tgtd().sessions() == 1; });
  wait_until("no file is left open", [&] { return tgtd().open_files() <= files; });
  EXPECT_EQ(array().status().number("/host/writes"), 100 * 65);
  host().wait_until_ready();
  reference().check(host());
}

TEST_F(SlowMember, AStalledWriteFromADeadConnectionDoesNotUndoALaterOne) {
  reference().write(host(), 0, 16);
  // One that is merged into a chunk, and one that fills a chunk.
  for (const auto [lba, blocks] : {command::Range{3, 1}, command::Range{8, 8}}) {
    unsigned answers = 0;
    Session& dying = log_in();
    send_stuck_write(dying, lba, random_bytes(blocks * kSector, 1), answers);
    Session::serve({&dying}, [&] { return disk().hanging(); });
    dying.hang_up();

    Session& successor = log_in();
    const Bytes later = random_bytes(blocks * kSector, 2);
    send_stuck_write(successor, lba, later, answers);
    successor.round_trip();
    disk().heal();
    successor.drain();
    EXPECT_EQ(answers, 1);
    reference().note(lba, later);
    reference().check(host());
  }
  crash();
  start();
  reference().check(host());
}

// libiscsi marks every command SIMPLE, so these tests write their own PDUs. They start with a write
// that is stuck.
class Ordering : public SlowMember {
 protected:
  // The first two bytes of a PDU.
  const Bytes ordered_test_{0x41, 0x82};  // TEST UNIT READY.
  const Bytes simple_test_{0x41, 0x81};
  const Bytes abort_task_{0x42, 0x81};
  const Bytes ping_{0x40, 0x80};
  // The first byte of an answer.
  enum Answer : std::uint8_t { kPong = 0x20, kStatus = 0x21, kAborted = 0x22 };

  void SetUp() override {
    SlowMember::SetUp();
    orderly_ = &log_in();
    send_stuck_write(host(), 0, Bytes(4096, 1), answers_);
    host().round_trip();
  }

  void send(Bytes header, std::uint8_t tag, std::uint8_t referenced_tag = 0) {
    header.resize(48);
    header[9] = 1;  // The LUN.
    header[19] = tag;
    header[23] = referenced_tag;
    ASSERT_EQ(write(orderly_->socket(), header.data(), header.size()), header.size());
  }

  void expect(Answer answer, std::uint8_t tag) {
    Bytes header(48);
    wait_until("tgtd answers", [&] { return read(orderly_->socket(), header.data(), 48) == 48; });
    EXPECT_EQ(header[0], answer);
    EXPECT_EQ(header[19], tag);
  }

  void expect_no_answer_yet() {
    send(ping_, 99);
    expect(kPong, 99);
  }

  void hang_up() {
    orderly_->hang_up();
    ASSERT_EQ(tgtd().sessions(), 2) << "its commands keep the session";
  }

  void finish_the_write() {
    disk().heal();
    host().drain();
    EXPECT_EQ(answers_, 1);
  }

 private:
  Session* orderly_ = nullptr;
  unsigned answers_ = 0;
};

TEST_F(Ordering, NoCommandPassesAnOrderedOneThatWaitsEvenIfThatIsAborted) {
  send(ordered_test_, 1);
  send(simple_test_, 2);
  send(abort_task_, 3, 1);
  expect_no_answer_yet();
  finish_the_write();
  expect(kStatus, 1);
  expect(kStatus, 2);
  expect(kAborted, 3);
}

TEST_F(Ordering, AHostThatTakesNoMoreDataHoldsUpNobody) {
  finish_the_write();
  // Eight times the whole LUN, which is more than any socket takes.
  const Session& deaf = log_in();
  for (std::uint8_t tag = 1; tag <= 8; ++tag) {
    Bytes read_all = {0x41, 0xc1};
    read_all.resize(48);
    read_all[9] = 1;
    read_all[19] = tag;
    read_all[21] = 0x80;  // Bytes.
    read_all[32] = 0x28;  // READ(10).
    read_all[39] = 0x40;  // Blocks.
    ASSERT_EQ(write(deaf.socket(), read_all.data(), read_all.size()), read_all.size());
  }
  wait_until("a read has run", [&] { return array().status().number("/host/reads") > 0; });
  send(ordered_test_, 1);
  expect(kStatus, 1);
}

TEST_F(Ordering, AHostMayHangUpWhileItsCommandsWaitTheirTurn) {
  for (std::uint8_t tag = 1; tag <= 8; ++tag) send(ordered_test_, tag);
  expect_no_answer_yet();
  hang_up();
  finish_the_write();
  wait_until("its session has ended", [&] { return tgtd().sessions() == 1; });
  reference().write(host(), 0, 8);
  reference().check(host());
}

}  // namespace
}  // namespace eplog::test
