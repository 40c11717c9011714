#include "cli/testing.h"

namespace eplog::cli {
namespace {

class KeyValue : public EplogctlTest {
 protected:
  void SetUp() override { ctl("create pool.conf"); }

  // Writes the file "value".
  std::string make_value(std::size_t size) {
    std::minstd_rand random;
    std::string value(size, '\0');
    for (char& byte : value) byte = static_cast<char>(random());
    write("value", value);
    return value;
  }
};

TEST_F(KeyValue, SetsGetsUpdatesAndDeletes) {
  ctl("kv set pool.conf colour green");
  EXPECT_EQ(ctl("kv get pool.conf colour"), "green");
  ctl("kv update pool.conf colour '' <pool.conf");
  EXPECT_EQ(ctl("kv get pool.conf colour"), "");
  EXPECT_EQ(report("kv info pool.conf")["keys"], 1);
  ctl("kv delete pool.conf colour");
  for (const std::string action : {"get", "update", "delete"}) {
    EXPECT_EQ(ctl("kv " + action + " pool.conf colour", 5), "");
  }
}

TEST_F(KeyValue, KeysAndValuesAreAnyBytesAndOutlastALostSsd) {
  const std::string value = make_value(300'000);
  ctl("kv set --hex-key pool.conf 00fF0a <value");
  ctl("kv set pool.conf status '[a,b]'");
  ctl("kv set pool.conf -- --json -1");
  std::filesystem::remove(path("s1"));
  EXPECT_TRUE(ctl("kv get --hex-key pool.conf 00ff0a") == value);
  EXPECT_THAT(read("err"), HasSubstr("degraded"));
  make_device("s1", kDeviceBytes);
  ctl("replace pool.conf s1");
  std::filesystem::remove(path("s2"));
  EXPECT_EQ(ctl("kv get pool.conf status"), "[a,b]");
  EXPECT_EQ(ctl("kv get --hex-key pool.conf 2d2d6a736f6e"), "-1");
}

TEST_F(KeyValue, OnlyAValidSetMakesAStore) {
  const std::string before = device_checksums();
  for (const char* arguments : {"put pool.conf k v", "get pool.conf", "get pool.conf k v",
                                "get --json pool.conf k", "repair pool.conf"}) {
    ctl(std::string("kv ") + arguments, 2);
  }
  EXPECT_THAT(refusal("kv set pool.conf '' v"), HasSubstr("1 to 255"));
  EXPECT_THAT(refusal("kv set pool.conf " + std::string(256, 'k') + " v"), HasSubstr("1 to 255"));
  EXPECT_THAT(refusal("kv set --hex-key pool.conf abc v"), HasSubstr("hexadecimal"));
  EXPECT_THAT(refusal("kv set pool.conf k </dev/zero"), HasSubstr("too long"));
  ctl("kv update pool.conf k v", 5);
  ctl("kv repair --accept-data-loss pool.conf");
  EXPECT_EQ(device_checksums(), before);
}

TEST_F(KeyValue, AStoreAndALunRefuseEachOther) {
  serve();
  write_random(5 << 20, 512);
  EXPECT_THAT(refusal("kv set pool.conf k v"), HasSubstr("in use"));
  stop();
  EXPECT_THAT(refusal("kv set pool.conf k v"), HasSubstr("holds a LUN's data"));
  EXPECT_TRUE(export_matches());

  ctl("create --force pool.conf");
  ctl("kv set pool.conf k v");
  EXPECT_THAT(refusal("export pool.conf other"), HasSubstr("key-value store"));
  ctl("scrub pool.conf");
}

TEST_F(KeyValue, DamageBeyondRepairIsAnErrorUntilTheLossIsAccepted) {
  ctl("kv set pool.conf kept value");
  const std::string value = make_value(100'000);
  ctl("kv set pool.conf lost <value");
  // Three neighbouring chunks, of which two share a stripe.
  contents = value;
  for (const std::uint64_t at : {50'500, 54'532, 58'564}) corrupt_chunk(at);
  EXPECT_EQ(ctl("kv get pool.conf lost", 4), "");
  ctl("kv set pool.conf new value", 4);
  EXPECT_THAT(read("err"), HasSubstr("pool: data_lost: "));
  EXPECT_EQ(report("kv info pool.conf", 4)["damaged"], true);
  follow_advice("cannot be read or rebuilt");
  EXPECT_EQ(report("kv repair --accept-data-loss pool.conf")["keys"], 1);
  ctl("kv get pool.conf lost", 5);
  ctl("kv set pool.conf new value");
  EXPECT_EQ(ctl("kv get pool.conf kept"), "value");
}

}  // namespace
}  // namespace eplog::cli
