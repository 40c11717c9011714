// What hosts' commands cost the members, by the kernel's count, and when parity is committed.

#include "harness/rig.h"

namespace eplog::test {
namespace {

class Wear : public Rig {
 protected:
  using Traffic = LoopDevice::Traffic;

  // A full, committed array on loop devices, with no commit by count or idleness.
  void serve_full() {
    serve({.ssd_bytes = 8 * kMiB,
           .loop_sector_bytes = 512,
           .settings = "size = 16MiB\n[commit]\nwrite_count = 0\nidle = 0"});
    reference().fill(host(), 8);
    commit();
  }

  void commit() { must(array().eplogctl("commit")); }

  std::uint64_t sum(const std::string& role, std::uint64_t Traffic::* field) {
    std::uint64_t total = 0;
    for (const auto& [name, loop] : array().loops()) {
      if (name.starts_with(role)) total += loop.traffic().*field;
    }
    return total;
  }

  void write_scattered_chunks(std::uint64_t count) {
    for (std::uint64_t i = 0; i < count; ++i) reference().write(host(), i * 8 * 13, 8);
  }
};

TEST_F(Wear, AnAlignedSmallWriteReadsNothingAndPutsOnlyItselfOnTheSsds) {
  serve_full();
  const std::uint64_t read = sum("", &Traffic::read_bytes);
  const std::uint64_t ssd_written = sum("ssd", &Traffic::written_bytes);
  const std::uint64_t log_written = sum("log", &Traffic::written_bytes);
  write_scattered_chunks(100);
  EXPECT_EQ(sum("", &Traffic::read_bytes), read);
  EXPECT_EQ(sum("ssd", &Traffic::written_bytes) - ssd_written, 100 * 4096);
  EXPECT_GE(sum("log", &Traffic::written_bytes) - log_written, 2 * 100 * 4096);
}

TEST_F(Wear, AHealthyCommitReadsNoLogDevice) {
  serve_full();
  write_scattered_chunks(100);
  const std::uint64_t log_read = sum("log", &Traffic::read_bytes);
  const std::uint64_t ssd_written = sum("ssd", &Traffic::written_bytes);
  commit();
  EXPECT_EQ(sum("log", &Traffic::read_bytes), log_read);
  EXPECT_GE(sum("ssd", &Traffic::written_bytes) - ssd_written, 2 * 100 * 4096);
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 0);
}

TEST_F(Wear, ZerosByWriteSameStoreNoDataUnlessAHostCouldTell) {
  serve_full();
  const std::uint64_t ssd_written = sum("ssd", &Traffic::written_bytes);
  host().must(command::write_same({0, 8192}, Bytes(kSector), /*unmap=*/true));
  tgtd().update_lun("thin_provisioning=0");
  host().must(command::write_same({8192, 8192}, Bytes(kSector)));
  EXPECT_EQ(sum("ssd", &Traffic::written_bytes), ssd_written);
  reference().note(0, Bytes(8 * kMiB));
  commit();
  EXPECT_EQ(array().status().number("/mapped_bytes"), 8 * kMiB);
  reference().check(host());
}

TEST_F(Wear, UnmappedSpaceReachesTheSsdsAsLargeDiscards) {
  serve({.ssd_bytes = 24 * kMiB, .loop_sector_bytes = 4096, .settings = "size = 64MiB"});
  for (std::uint64_t lba = 0; lba < reference().sectors(); lba += 2048) {
    reference().write(host(), lba, 2048);
  }
  commit();
  const std::uint64_t discards = sum("ssd", &Traffic::discards);
  const std::uint64_t discarded = sum("ssd", &Traffic::discarded_bytes);
  const auto blocks = static_cast<std::uint32_t>(48 * kMiB / kSector);
  host().must(command::unmap({{0, blocks}}));
  reference().note(0, Bytes(48 * kMiB));
  commit();
  wait_until("most of it is discarded",
             [&] { return sum("ssd", &Traffic::discarded_bytes) - discarded >= 32 * kMiB; });
  EXPECT_GE((sum("ssd", &Traffic::discarded_bytes) - discarded) /
                (sum("ssd", &Traffic::discards) - discards),
            256 * kKiB);
  EXPECT_EQ(sum("log", &Traffic::discards), 0);
  reference().check(host());
}

TEST_F(Wear, ALogDeviceIsOnlyAppendedTo) {
  constexpr std::uint64_t kLogBytes = 4 * kMiB;
  serve({.log_bytes = kLogBytes, .faulty = {"log0"}});
  array().faulty("log0").take_writes();
  for (std::uint64_t i = 0; i < 1200; ++i) {
    reference().write(host(), i * 4099 % (reference().sectors() - 64), 1 + i % 64);
    if (i % 10 == 0) host().must(command::flush());
  }
  unsigned wraps = 0;
  const std::vector<FaultyDisk::Write> writes = array().faulty("log0").take_writes();
  for (std::size_t i = 1; i < writes.size(); ++i) {
    const std::uint64_t end = writes[i - 1].offset + writes[i - 1].length;
    if (writes[i].offset == end) continue;
    // The log wraps where the largest record would no longer fit.
    ASSERT_GT(end, kLogBytes * 3 / 4) << "a jump before the end, to " << writes[i].offset;
    ASSERT_LT(writes[i].offset, kLogBytes / 8);
    ++wraps;
  }
  EXPECT_GE(wraps, 2);
}

class CommitTrigger : public Rig {
 protected:
  void serve_with(const std::string& write_count, const std::string& idle,
                  std::uint64_t log_bytes = 64 * kMiB) {
    serve(
        {.ssd_bytes = 32 * kMiB,
         .log_bytes = log_bytes,
         .settings = "size = 16MiB\n[commit]\nwrite_count = " + write_count + "\nidle = " + idle});
  }

  void write_chunks(std::uint64_t count) {
    for (std::uint64_t i = 0; i < count; ++i) reference().write(host(), i * 8 * 5 % 32768, 8);
  }

  void expect_commit_only_by(const std::string& trigger) {
    wait_until("it has committed",
               [&] { return array().status().number("/commits/" + trigger) > 0; });
    const Report status = array().status();
    for (const std::string other : {"idle", "write_count", "space", "request"}) {
      EXPECT_EQ(status.number("/commits/" + other) > 0, other == trigger) << other;
    }
    reference().check(host());
  }
};

TEST_F(CommitTrigger, Idleness) {
  serve_with("0", "200ms");
  write_chunks(5);
  expect_commit_only_by("idle");
}

TEST_F(CommitTrigger, WriteCount) {
  serve_with("50", "0");
  write_chunks(49);
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 49);
  write_chunks(1);
  expect_commit_only_by("write_count");
}

TEST_F(CommitTrigger, LowLogSpace) {
  serve_with("0", "0", kMiB);
  write_chunks(300);
  expect_commit_only_by("space");
}

TEST_F(CommitTrigger, LowSsdSpace) {
  serve({.log_bytes = 256 * kMiB, .settings = "[commit]\nwrite_count = 0\nidle = 0"});
  reference().fill(host(), 8);
  reference().fill(host(), 8);
  expect_commit_only_by("space");
}

TEST_F(CommitTrigger, Request) {
  serve_with("0", "0");
  write_chunks(200);
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 200);
  must(array().eplogctl("commit"));
  EXPECT_EQ(array().status().number("/uncommitted_chunks"), 0);
  expect_commit_only_by("request");
}

}  // namespace
}  // namespace eplog::test
