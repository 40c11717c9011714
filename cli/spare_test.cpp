#include "cli/testing.h"

namespace eplog::cli {
namespace {

TEST_P(ServedOrStopped, ASpareIsAddedAndRemovedInTheArrayAndItsConfig) {
  make_device("hot", kDeviceBytes);
  ctl("spare add pool hot");
  std::filesystem::create_symlink(path("hot"), path("alias"));
  ctl("spare add pool --log alias");
  EXPECT_EQ(status()["spares"].size(), 1U);
  meanwhile("true");
  EXPECT_EQ(status()["spares"][0]["role"], "log");
  EXPECT_TRUE(status()["advice"].empty());
  ctl("spare remove pool hot");
  EXPECT_TRUE(status()["spares"].empty());
  EXPECT_TRUE(status()["advice"].empty());
}

TEST_P(ServedOrStopped, ASpareThatCouldNotTakeOverIsRefused) {
  const std::string config = read("pool.conf");
  ASSERT_EQ(shell("truncate -s 6M used && mke2fs -q used && truncate -s 1M small").exit, 0);
  EXPECT_THAT(refusal("spare add pool used"), HasSubstr("--force"));
  EXPECT_THAT(refusal("spare add pool small"), HasSubstr("larger"));
  EXPECT_THAT(refusal("spare add pool absent"), HasSubstr("No such file"));
  EXPECT_THAT(refusal("spare add pool --force s1"), HasSubstr("is a member"));
  EXPECT_THAT(refusal("spare remove pool s1"), HasSubstr("no unused spare"));
  EXPECT_EQ(read("pool.conf"), config);
  ctl("spare add pool --force used");
  meanwhile("rm s1");
  ctl("wait pool");
  EXPECT_EQ(status()["members"][1]["path"], path("used"));
}

using HotSpares = EplogctlTest;

TEST_F(HotSpares, StatusSaysWhatAnEditOfAServedConfigHasNotDone) {
  create_with_data();
  const std::string plain = read("pool.conf");
  make_device("hot one", kDeviceBytes);
  write("pool.conf", plain + "[log]\nspare = hot one\n");
  follow_advice("was listed after the array started");
  EXPECT_EQ(status()["spares"][0]["role"], "log");
  write("pool.conf", plain);
  follow_advice("no longer in the config file");
  EXPECT_TRUE(status()["spares"].empty());

  shell("sed -i 's/= s2/= s22/' pool.conf");
  EXPECT_THAT(ctl("status pool", 3), HasSubstr("does not list " + path("s2")));
  follow_advice("does not list");
  EXPECT_TRUE(status()["advice"].empty());

  write("pool.conf", plain + "idle = 5\n");
  EXPECT_THAT(ctl("status pool", 3), HasSubstr("would fail at the next start"));
  EXPECT_THAT(ctl("metrics"), testing::ContainsRegex("config_broken\\{[^\n]* 1\n"));
  write("pool.conf", plain);
  ctl("settle pool");
}

TEST_F(HotSpares, OneThatIsAbsentOrTooSmallIsNotShownAsReady) {
  describe_array("", "[ssd]\nspare = hot\n");
  make_device("hot", kDeviceBytes);
  create_with_data();
  std::filesystem::remove(path("hot"));
  EXPECT_THAT(ctl("status pool"), testing::ContainsRegex("hot +ssd +unusable"));
  EXPECT_THAT(ctl("metrics"), testing::ContainsRegex("eplog_spares\\{[^\n]* 0\n"));
  make_device("hot", kDeviceBytes / 2);
  EXPECT_THAT(status()["spares"][0]["problem"].get<std::string>(), HasSubstr("and needs"));
}

TEST_F(HotSpares, OneThatFailedToTakeOverDoesSoOnceItIsMended) {
  describe_array("", "[ssd]\nspare = hot\n");
  make_device("hot", kDeviceBytes);
  ctl("create pool");
  shell("rm s1; mke2fs -q hot");
  serve();
  ctl("wait pool");
  shell("wipefs -a hot");
  follow_advice("cannot take over");
  ctl("wait pool");
  EXPECT_EQ(status()["state"], "online");
}

TEST_F(HotSpares, AfterATakeoverStatusTellsOfItAndBlamesTheNextLossRightly) {
  describe_array("", "[ssd]\nspare = hot\n");
  make_device("hot", kDeviceBytes);
  ctl("create pool");
  std::filesystem::remove(path("s1"));
  ctl("wait pool");
  EXPECT_THAT(ctl("status pool"), HasSubstr("hot took over as a spare, from " + path("s1")));

  std::filesystem::rename(path("s3"), path("away"));
  serve();
  EXPECT_EQ(status(3)["members"][3]["path"], path("s3"));
  std::filesystem::rename(path("away"), path("s3"));
  ctl("online pool s3");

  follow_advice("took over");
  EXPECT_THAT(read("pool.conf"),
              testing::AllOf(HasSubstr("; device = s1"), HasSubstr("\ndevice = hot")));
  EXPECT_TRUE(status()["advice"].empty());
}

}  // namespace
}  // namespace eplog::cli
