// What tgtd keeps of the memory that hosts made it take. Under a sanitizer lighter loads run:
// the heap is not glibc's, and its figures are not judged.

#include <thread>

#include "harness/rig.h"
#include "harness/usage.h"

namespace eplog::test {
namespace {

constexpr std::uint64_t kBlocksPerMiB = kMiB / kSector;

class Memory : public Rig {
 protected:
  void SetUp() override {
    serve({.ssd_bytes = 32 * kMiB});
    for (const char* name : {"MaxRecvDataSegmentLength", "FirstBurstLength", "MaxBurstLength"}) {
      must(tgtd().tgtadm("update", "target", {"--tid", "1", "--name", name, "--value", "1048576"}));
    }
    first_bytes_ = resident_bytes(tgtd().id());
  }

  // Hosts log in, send a command for each of 64 MiB all at once, and leave when they have the
  // answers.
  void burst(unsigned hosts, const std::function<Command(std::uint64_t lba)>& make) {
    std::deque<Session> sessions;
    std::vector<Session*> all;
    unsigned waiting = 0;
    while (all.size() < hosts) all.push_back(&sessions.emplace_back(tgtd().address()));
    for (Session* session : all) {
      for (std::uint64_t mib = 0; mib < 64; ++mib, ++waiting) {
        session->send(make(mib * kBlocksPerMiB), [&](const Reply& reply) {
          EXPECT_EQ(reply.verdict, kGood);
          --waiting;
        });
      }
    }
    Session::serve(all, [&] { return waiting == 0; });
  }

  [[nodiscard]] bool has_grown_less_than(std::uint64_t bytes) {
    return kTgtdIsSanitized || resident_bytes(tgtd().id()) < first_bytes_ + bytes;
  }

 private:
  std::uint64_t first_bytes_ = 0;
};

TEST_F(Memory, ABurstOfWritesIsGivenBackAndThenTheArraySleeps) {
  const Bytes data = random_bytes(kMiB, 1);
  burst(kTgtdIsSanitized ? 2 : 12, [&](std::uint64_t lba) { return command::write(lba, data); });
  // No chunk is partly written, so the array has no reason to keep any of its own buffers either.
  wait_until("the memory is given back", [&] { return has_grown_less_than(24 * kMiB); });
  wait_until("the array's thread sleeps for longer than it waits between trims", [&] {
    const std::uint64_t before = sleeps(tgtd().id(), "eplog");
    std::this_thread::sleep_for(std::chrono::milliseconds(3500));
    return sleeps(tgtd().id(), "eplog") == before;
  });
}

TEST_F(Memory, ABurstIsGivenBackUnderATrickle) {
  // The array keeps partly written chunks, whose buffers then lie scattered among the reads'.
  reference().fill(host(), kBlocksPerMiB);
  const Bytes sector = random_bytes(kSector, 1);
  std::uint64_t sent = 0;
  burst(kTgtdIsSanitized ? 2 : 8, [&](std::uint64_t lba) {
    return ++sent % 2 == 0 ? command::read(lba / 2, kBlocksPerMiB)
                           : command::write(64 * kBlocksPerMiB + sent * 8, sector);
  });
  std::uint64_t round = 0;
  wait_until("the memory is given back", [&] {
    const std::uint64_t lba = ++round * 997 % (60 * kBlocksPerMiB);
    host().must(command::write(lba, random_bytes(3 * kSector, round)));
    host().must(command::read(lba, kBlocksPerMiB));
    return has_grown_less_than(64 * kMiB);
  });
}

TEST_F(Memory, LongTransfersReuseTheirPages) {
  const Bytes data = random_bytes(4 * kMiB, 1);
  const auto transfer = [&](unsigned rounds) {
    for (unsigned round = 0; round < rounds; ++round) {
      for (int i = 0; i < 4; ++i) host().send(command::read(0, 4 * kBlocksPerMiB), [](auto&) {});
      host().drain();
    }
  };
  host().must(command::write(0, data));
  transfer(1);
  if (kTgtdIsSanitized) return;
  transfer(3);
  const std::uint64_t before = page_faults(tgtd().id());
  transfer(16);
  const std::uint64_t pages = 16 * 4 * data.size() / 4096;
  EXPECT_LT(page_faults(tgtd().id()) - before, pages / 4);
}

}  // namespace
}  // namespace eplog::test
