#include "cli/testing.h"

namespace eplog::cli {
namespace {

using Scan = EplogctlTest;

TEST_F(Scan, MakesAConfigThatOpensMovedAndRenamedDisks) {
  describe_array("", "[array]\ndedup = yes\nspare = 20%\nchunk_size = 8KiB");
  create_with_data();
  stop();
  ASSERT_EQ(shell(R"(mkdir moved; rm pool.conf; mkfifo moved/pipe; echo text >moved/text
    mv s0 moved/z; mv s1 'moved/y ;#'; mv s2 s3 moved; mv l0 moved/a; ln -s z moved/zz)")
                .exit,
            0);
  const std::string before = shell("cksum moved/?").out;
  write("pool.conf", ctl("scan moved"));
  EXPECT_EQ(read("err"), "");
  EXPECT_EQ(shell("cksum moved/?").out, before);
  EXPECT_EQ(status()["members"][1]["path"], path("moved/y ;#"));
  EXPECT_TRUE(export_matches());
}

TEST_F(Scan, KeepsArraysOfOneNameApartAndReadsServedOnes) {
  describe_array("twin/");
  const std::string uuid = report("create twin/pool.conf")["uuid"];
  create_with_data();
  EXPECT_EQ(report("scan s? l0 twin").size(), 2U);
  EXPECT_THAT(ctl("scan s? l0 twin --array " + uuid),
              testing::AllOf(HasSubstr(path("twin/s0")), Not(HasSubstr(path("s0")))));
  EXPECT_THAT(refusal("scan twin --array other"), HasSubstr("no member of 'other'"));
}

TEST_F(Scan, PassesOverFormerMembersAndSaysWhatIsAbsentOrTwice) {
  ctl("create pool.conf");
  make_device("s9", kDeviceBytes);
  ctl("replace pool.conf s1 s9");
  EXPECT_THAT(ctl("scan s? l0"),
              HasSubstr("device = " + path("s9") + "\n; " + path("s1") + " was this member"));
  EXPECT_THAT(ctl("scan s?", 3), HasSubstr("; log 0 was not found"));
  std::filesystem::copy(path("s0"), path("s8"));
  EXPECT_THAT(ctl("scan s? l0", 3), HasSubstr("; " + path("s8") + " has the same label"));
}

TEST_F(Scan, ByDefaultReadsEachBlockDeviceOnceByItsLastingName) {
  ctl("create pool.conf");
  // It is shown a /dev with nothing but this test's own devices.
  const Ran ran = shell(R"sh(set -e; mkdir -p dev/disk/by-id
    trap 'losetup --detach $loops' EXIT
    for name in s0 s1 s2 s3 l0; do
      loop=$(losetup --find --show $name); loops+=" $loop"; cp -a $loop dev/$name
    done
    ln -s ../../s1 dev/disk/by-id/nvme-B; cp s0 dev/file
    unshare --mount sh -ec 'mount -t tmpfs none /dev; cp -a dev/. /dev; eplogctl scan')sh");
  EXPECT_EQ(ran.exit, 0) << ran.err;
  EXPECT_THAT(ran.out,
              HasSubstr("device = /dev/s0\ndevice = /dev/disk/by-id/nvme-B\ndevice = /dev/s2"));
}

TEST_F(Scan, RefusesWhatIsNoDeviceAndFailsIfItFindsNothing) {
  EXPECT_THAT(refusal("scan s0 absent"), HasSubstr("absent: No such file"));
  EXPECT_THAT(refusal("scan s0 s1"), HasSubstr("found no array on 2 devices"));
}

}  // namespace
}  // namespace eplog::cli
