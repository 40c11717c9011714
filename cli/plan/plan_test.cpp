#include "cli/testing.h"

namespace eplog::cli {
namespace {

using Planning = EplogctlTest;
using PlanningAnArray = ServedOrStopped;
INSTANTIATE_TEST_SUITE_P(ServedAndStopped, PlanningAnArray, testing::Bool());

constexpr const char* kPapersArray =
    "plan --ssds 10 --parity 2 --ssd-size 400GiB --ssd-failure-rate 25% --ssd-rebuild-time 3154s";

TEST_F(Planning, ThePapersArrayLastsAbout2Point8TimesAsLongAsRaid) {
  const auto plan = report(kPapersArray);
  EXPECT_NEAR(plan["gain"], 2.82, 0.01);
  EXPECT_NEAR(plan["conventional_mttdl_years"], 8.89e6, 1e4);
  EXPECT_EQ(plan["write_ratio_source"], "assumed");
  EXPECT_EQ(plan["log_devices_make_it_worse"], false);
  EXPECT_THAT(ctl(kPapersArray), HasSubstr("2.82x\n\nThe log devices help"));
}

TEST_F(Planning, SaysWhenLogDevicesMakeThingsWorse) {
  for (const std::string cause : {" --log-failure-rate 75%", " --write-ratio 1"}) {
    EXPECT_EQ(report(kPapersArray + cause)["log_devices_make_it_worse"], true);
    EXPECT_THAT(ctl(kPapersArray + cause), HasSubstr("The log devices make things worse"));
  }
  const auto without = report(kPapersArray + std::string(" --logs 0"));
  EXPECT_EQ(without["gain"], 1.0);
  EXPECT_EQ(without["log_devices_make_it_worse"], false);
}

TEST_F(Planning, RecommendsOneMoreLogDeviceThanTheParityUnlessItIsThere) {
  EXPECT_EQ(report(kPapersArray)["recommended_logs"], 3);
  EXPECT_THAT(ctl(kPapersArray), HasSubstr("take 3 log devices"));
  EXPECT_THAT(ctl(kPapersArray + std::string(" --logs 3")), testing::Not(HasSubstr("take 3")));
}

TEST_F(Planning, MirrorHasOneMoreLogDeviceAndItsOwnModel) {
  const auto plan = report(kPapersArray + std::string(" --scheme mirror"));
  EXPECT_EQ(plan["logs"], 3);
  EXPECT_NEAR(plan["gain"], 7.5, 0.01);  // 720 / (720 / 8 + 6), as repairs are fast.
}

TEST_F(Planning, CapacityAndMemoryAreThoseOfCreate) {
  write("pool.conf",
        "[array]\nname=pool\nparity=1\nchunk_size=8KiB\nspare=20%\n[ssd]\ndevice=s?\n"
        "[log]\ndevice=l0\n");
  const std::string blank = device_checksums();
  const std::string size = std::to_string(kDeviceBytes);
  std::vector plans{report("plan --ssds 4 --parity 1 --chunk-size 8KiB --spare 20% --ssd-size " +
                           size + " --log-size " + size),
                    report("plan pool.conf")};
  EXPECT_EQ(device_checksums(), blank);
  const auto created = report("create pool.conf");
  write("pool.conf", "[array]\nname=pool\nparity=1\n[ssd]\ndevice=s?\n[log]\ndevice=l0\n");
  std::filesystem::remove(path("s0"));
  plans.push_back(report("plan pool.conf"));
  for (const nlohmann::json& plan : plans) {
    for (const char* field : {"ssds", "capacity_bytes", "memory_when_full_bytes",
                              "spare_bytes_per_ssd", "log_capacity_bytes"}) {
      EXPECT_EQ(plan[field], created[field]) << field;
    }
    EXPECT_EQ(plan["write_ratio_source"], "assumed");
  }
}

TEST_P(PlanningAnArray, UsesTheWriteRatioOfItsWholeLife) {
  meanwhile("true");
  // The fixture wrote 256 blocks over 86 stripes, and one sector.
  const std::uint64_t before = (256 + 86 + 2) * 4096;
  EXPECT_EQ(status()["wear"]["conventional_bytes"], before);
  EXPECT_EQ(report("plan pool.conf")["write_ratio_source"], "assumed") << "too little to go by";
  if (!GetParam()) serve();
  for (int i = 0; i < 500; ++i) write_random(i % 6 * 4096, 4096);
  ctl("commit pool.conf");
  if (!GetParam()) stop();

  const auto now = status();
  double ssd_bytes = 0;
  for (int i = 0; i < 4; ++i)
    ssd_bytes += now["members"][i]["lifetime_written_bytes"].get<double>();
  const auto plan = report("plan pool.conf");
  EXPECT_EQ(plan["write_ratio_source"], "measured");
  EXPECT_NEAR(plan["write_ratio"], ssd_bytes / (before + 500 * 2 * 4096), 0.02);
  EXPECT_LT(plan["write_ratio"], 0.8);
  EXPECT_EQ(report("plan pool.conf --write-ratio 0.9")["write_ratio"], 0.9);
}

TEST_F(Planning, BadInputIsRefusedWithItsCause) {
  const std::string good = "--ssds 6 --parity 2 --ssd-size 1TiB ";
  for (const auto& [arguments, cause] : std::vector<std::pair<std::string, std::string>>{
           {"absent.conf", "absent.conf"},
           {"--ssds 4294967302 --parity 2 --ssd-size 1TiB", "the most is 32"},
           {"--ssds 2 --parity 2 --ssd-size 1TiB", "needs 3 to 32 SSDs"},
           {"--ssds 6 --parity 2 --ssd-size 4096", "the smallest SSD"},
           {good + "--logs 1", "log devices"},
           {good + "--scheme raid", "elastic or mirror"},
           {good + "--ssd-failure-rate 0.01", "percentage"},
           {good + "--ssd-failure-rate 0%", "percentage"},
           {good + "--log-failure-rate nan%", "--log-failure-rate 'nan%'"},
           {good + "--write-ratio ''", "--write-ratio"},
           {good + "--ssd-rebuild-time 0", "a second to a year"}}) {
    EXPECT_THAT(refusal("plan " + arguments), HasSubstr(cause));
  }
}

}  // namespace
}  // namespace eplog::cli
