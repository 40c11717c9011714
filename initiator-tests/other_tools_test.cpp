// Partition tables over members, and members in partitions.
#include <gmock/gmock.h>

#include "harness/rig.h"

namespace eplog::test {
namespace {

void partition(const Path& disk) {
  must(run({"sh", "-c", R"(echo 'type=linux, name=eplog' | sfdisk --label gpt "$0")", disk}));
}

using OtherTools = Rig;

TEST_F(OtherTools, APartitionTableOverEveryMemberOfACrashedArrayCostsNothing) {
  serve({.ssd_bytes = 8 * kMiB});
  reference().churn({&host()}, 300);
  crash();
  for (const std::string& member : array().members()) partition(array().file_of(member));
  start();
  reference().check(host());
  EXPECT_EQ(array().status().text("/state"), "online");
}

TEST_F(OtherTools, ADiskWhosePartitionIsAMemberLooksTaken) {
  serve();
  reference().churn({&host()}, 300);
  stop();
  EXPECT_NE(run({"blkid", "--probe", array().path("ssd0")}).status, 0);

  array().make_blank_file("disk", 8 * kMiB);
  partition(array().path("disk"));
  const LoopDevice first_partition(array().path("disk"), 512, kMiB, 6 * kMiB);
  must(array().eplogctl("replace", {array().path("ssd0"), first_partition.path()}));
  start();
  reference().churn({&host()}, 300);
  reference().check(host());
  EXPECT_EQ(array().status().text("/state"), "online");
  stop();
  EXPECT_THAT(must(run({"blkid", "--probe", array().path("disk")})), testing::HasSubstr("gpt"));
  EXPECT_THAT(must(run({"wipefs", array().path("disk")})), testing::HasSubstr("gpt"));
}

}  // namespace
}  // namespace eplog::test
