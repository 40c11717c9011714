#include "cli/testing.h"

namespace eplog::cli {
namespace {

using Provision = EplogctlTest;

TEST_F(Provision, DryRunReportsCapacityMemoryAndToleranceAndWritesNothing) {
  const std::string before = device_checksums();
  const auto plan = report("create --dry-run pool.conf");
  EXPECT_EQ(plan["created"], false);
  EXPECT_EQ(plan["size_bytes"], kArrayBytes);
  EXPECT_GT(plan["capacity_bytes"], kArrayBytes);
  EXPECT_GT(plan["memory_when_full_bytes"], 0);
  EXPECT_THAT(ctl("create -n pool.conf"), HasSubstr("tolerates: the loss of any 1 device\n"));
  EXPECT_EQ(device_checksums(), before);
}

TEST_F(Provision, CreateRefusesAFileSystemOrAnArrayUnlessForced) {
  ASSERT_EQ(shell("mke2fs -q -t ext4 l0").exit, 0);
  const std::string before = device_checksums();
  EXPECT_THAT(refusal("create pool.conf"), HasSubstr("ext4"));
  EXPECT_EQ(device_checksums(), before);
  const auto first = report("create --force pool.conf");
  EXPECT_THAT(refusal("create pool.conf"), HasSubstr("force"));
  EXPECT_EQ(status()["uuid"], first["uuid"]);
}

TEST_F(Provision, CreateNamesTheLineOfAMissingDevice) {
  std::filesystem::remove(path("s2"));
  EXPECT_THAT(refusal("create pool.conf"), HasSubstr("pool.conf:9: " + path("s2") + " does not"));
}

TEST_F(Provision, SchemeAndParitySharesReachTheArrayAndItsReports) {
  describe_array("", "[array]\nscheme = mirror\nparity_shares = 82 6 6 6\n");
  EXPECT_THAT(refusal("create pool.conf"),
              HasSubstr("pool.conf: scheme = mirror with parity = 1 needs 2"));
  make_device("l1", kDeviceBytes);
  write("pool.conf", read("pool.conf") + "[log]\ndevice = l1\n");
  create_with_data();
  auto json = status();
  EXPECT_EQ(json["scheme"], "mirror");
  EXPECT_EQ(json["members"][0]["parity_share"], 82);
  EXPECT_GT(json["members"][0]["lifetime_written_bytes"], 0);
  EXPECT_THAT(ctl("status pool.conf"), HasSubstr(" 82% "));
  EXPECT_THAT(ctl("metrics"), HasSubstr("/s0\"} 0.82\n"));
}

TEST_F(Provision, AServedArrayIsNeitherCreatedNorDestroyedNorExported) {
  create_with_data();
  for (const char* command : {"create --force pool.conf", "destroy --yes pool.conf",
                              "export pool.conf image", "rescue --accept-data-loss pool.conf"}) {
    EXPECT_THAT(refusal(command), HasSubstr("in use"));
  }
  stop();
  EXPECT_TRUE(export_matches());
}

TEST_F(Provision, DestroyNeedsConsent) {
  ctl("create pool.conf");
  EXPECT_THAT(refusal("destroy pool.conf"), HasSubstr("--yes"));
  EXPECT_EQ(shell("echo y | script -qec 'eplogctl destroy pool.conf' /dev/null").exit, 1);
  EXPECT_EQ(status()["state"], "online");
  EXPECT_EQ(shell("echo pool | script -qec 'eplogctl destroy pool.conf' /dev/null").exit, 0);
  ctl("examine s0", 1);
  ctl("create pool.conf");
  EXPECT_THAT(ctl("destroy --yes pool.conf"), HasSubstr("5 members"));
}

TEST_F(Provision, ExamineReadsAMemberOfAServedArray) {
  create_with_data();
  const auto label = report("examine s2");
  EXPECT_EQ(label["uuid"], status()["uuid"]);
  EXPECT_EQ(label["position"], 2);
  EXPECT_THAT(ctl("examine l0"), HasSubstr("role: log 0"));
}

TEST_F(Provision, TargetsConfAdmitsOnlyWhomItIsToldAndRefusesShellSyntax) {
  EXPECT_THAT(ctl("targets-conf pool.conf"), HasSubstr("initiator-address 127.0.0.1\n"));
  // Names alone would make tgt-admin admit every address.
  EXPECT_THAT(ctl("targets-conf --allow iqn.2026-01.org.example:h pool.conf"),
              HasSubstr("initiator-address 127.0.0.1\n"));
  const std::string block =
      ctl("targets-conf --allow 192.0.2.0/24 --allow iqn.2026-01.org.example:h pool.conf");
  EXPECT_THAT(block, HasSubstr("<backing-store \"" + path("pool.conf") + "\">\n"));
  EXPECT_THAT(block, HasSubstr("initiator-address 192.0.2.0/24\n    initiator-name iqn."));
  EXPECT_THAT(block, Not(HasSubstr("127.0.0.1")));
  std::filesystem::copy(path("pool.conf"), path("a,$b.conf"));
  EXPECT_THAT(refusal("targets-conf 'a,$b.conf'"), HasSubstr("symbolic link"));
}

TEST_F(Provision, TargetsConfRefusesAddressesThatWouldAdmitNobody) {
  for (const std::string who : {"192.0.2.300", "192.0.2", "192.0.2.0/33", "192.0.2.0/", "0.0.0.0/0",
                                "2001:db8::g", "host.example.com", "all"}) {
    EXPECT_THAT(refusal("targets-conf pool.conf --allow " + who), HasSubstr("'" + who + "'"));
  }
  EXPECT_THAT(ctl("targets-conf pool.conf --allow 192.0.2.7/32 --allow 2001:db8::/32 --allow ALL"),
              HasSubstr("address 192.0.2.7\n    initiator-address 2001:db8::/32\n"));
}

TEST_F(Provision, PlanTakesDriveSizesAsMakersPrintThemAndCapsNone) {
  const std::string plan = "plan --ssds 6 --parity 2 --ssd-size ";
  EXPECT_EQ(report(plan + "3.84TB --log-size '500 GB'")["capacity_bytes"],
            report(plan + "3840000000000")["capacity_bytes"]);
  EXPECT_THAT(refusal(plan + "1000P"), HasSubstr("up to 1PiB"));
  EXPECT_THAT(refusal(plan + "1T --log-size 2PB"), HasSubstr("--log-size '2PB'"));
}

TEST_F(Provision, SettleWaitsForAMemberThatAPatternDoesNotYetMatch) {
  write("pool.conf", "[array]\nname=pool\nparity=1\n[ssd]\ndevice=s?\n[log]\ndevice=l0\n");
  ctl("create pool.conf");
  std::filesystem::rename(path("s3"), path("late"));
  ctl("settle --timeout 50ms", 3);
  EXPECT_EQ(shell("(sleep 0.1; mv late s3) & eplogctl settle --timeout 2min && test -e s3").exit,
            0);
}

TEST_F(Provision, SettleWaitsForASpareThatTookOverAndNotForTheMemberThatItReplaced) {
  describe_array("", "[ssd]\nspare = hot\n");
  make_device("hot", kDeviceBytes);
  ctl("create pool.conf");
  std::filesystem::rename(path("s1"), path("dead"));
  ctl("settle --timeout 0", 3);
  serve();
  ASSERT_TRUE(eventually([&] { return array->state() == ArrayState::online; }));
  stop();
  ctl("settle --timeout 0");
  ASSERT_EQ(shell("mv dead s1 && mv hot late").exit, 0);
  ctl("settle --timeout 0", 3);
}

TEST_P(ServedOrStopped, SettleRefusesEveryConfigThatWouldNotOpen) {
  const std::string sound = read("pool.conf");
  std::filesystem::create_symlink(path("s0"), path("alias"));
  for (const auto& [edit, cause] : std::vector<std::pair<std::string, std::string>>{
           {"s/8MiB/4MiB/", "size is given as"},
           {"s/name = pool/name = other/", "other"},
           {"1a spare = 33%", "spare is given as"},
           {"1a memory_limit = 1MiB", "memory_limit"},
           {"$a [ssd]\\nspare = alias", "the same device"}}) {
    shell("sed -i '" + edit + "' pool.conf");
    EXPECT_THAT(refusal("settle pool.conf"), HasSubstr(cause)) << edit;
    ctl("settle --wait-only pool.conf");
    write("pool.conf", sound);
  }
  ctl("settle pool.conf");
}

TEST_F(Provision, AWrongCommandLineExitsWithTwo) {
  for (const char* arguments : {"", "frobnicate", "commit", "status a b", "scrub", "rescue a",
                                "plan --ssds 6", "plan pool.conf --parity 2"}) {
    ctl(arguments, 2);
  }
}

}  // namespace
}  // namespace eplog::cli
