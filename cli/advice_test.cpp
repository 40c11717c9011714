// The advice for an array that does not start fits the cause, and mends it.
#include "cli/testing.h"

namespace eplog::cli {
namespace {

class Advice : public EplogctlTest {
 protected:
  // A copy of an open array is what a crash would leave.
  void lose_the_log_and_an_ssd_in_a_crash() {
    ASSERT_EQ(shell("mkdir crashed && cp s[1-3] crashed").exit, 0);
    stop();
    ASSERT_EQ(shell("rm s0 l0 && mv crashed/* .").exit, 0);
  }
};

TEST_F(Advice, ForALunThatFailedNamesItsTargetInTgtsOwnFiles) {
  ctl("create pool");
  control::record_open_failure(path("pool.conf"), {ErrorCode::busy, "s0 was mounted"});
  EXPECT_EQ(status(3)["advice"][0]["command"], "");
  write("tgt/targets.conf", "include targets.conf\ninclude conf.d/*.conf\n");
  write("tgt/conf.d/a.conf", "<target a>\n# backing-store " + path("pool.conf") + "\n</target>\n");
  write("tgt/conf.d/b.conf", ctl("targets-conf pool --iqn b"));
  EXPECT_EQ(status(3)["advice"][0]["command"],
            "tgt-admin --force --update b --conf " + path("tgt/targets.conf"));
}

TEST_F(Advice, ForLostMembersStartsTheArrayOnceTheyAreBack) {
  ctl("create pool");
  shell("mkdir away; mv s1 s2 away");
  serve();
  EXPECT_THAT(ctl("status pool", 4), HasSubstr("Reconnect"));
  shell("mv away/* .");
  follow_advice("SSDs are lost");
  EXPECT_EQ(status()["state"], "online");
}

TEST_F(Advice, ForALogDeviceThatNeverReturnsReplacesIt) {
  ctl("create pool");
  std::filesystem::remove(path("l0"));
  serve();
  follow_advice("l0 is missing", make_device("new", kDeviceBytes));
  EXPECT_EQ(status()["state"], "online");
}

TEST_F(Advice, ForALostLogSavesWhatRemains) {
  create_with_data();
  ctl("commit pool");
  lose_the_log_and_an_ssd_in_a_crash();
  follow_advice("enough SSDs", "image");
  EXPECT_TRUE(read("image") == contents);
}

TEST_F(Advice, ForAStoreWhoseLogIsLostStartsIt) {
  ctl("create pool");
  ctl("kv set pool key value");
  array = Array::open(config::load(path("pool.conf"))->array, {.any_contents = true}).value();
  ASSERT_EQ(error_of(array->wait_until_started()), "");
  lose_the_log_and_an_ssd_in_a_crash();
  follow_advice("enough SSDs");
  EXPECT_EQ(ctl("kv get pool key"), "value");
}

TEST_F(Advice, ForOverwrittenRootsIsNeitherToReconnectNorToRescue) {
  ctl("create pool");
  for (const char* name : {"s0", "s1", "s2", "s3"}) {
    std::string bytes = read(name);
    for (std::size_t at = 0; at < bytes.size(); at += 4096) {
      if (bytes.compare(at, 4, "EPRT") == 0) bytes.replace(at, 4096, 4096, 'x');
    }
    write(name, bytes);
  }
  for (const bool served : {false, true}) {
    if (served) serve();
    const std::string said = ctl("status pool", 4);
    EXPECT_THAT(said, HasSubstr("backup"));
    EXPECT_THAT(said, Not(testing::ContainsRegex("[Rr]econnect|eplogctl (clear|export)")));
  }
}

class FullFileSystem : public EplogctlTest {
 protected:
  // Serves the array with the members that match on a file system, which then fills up.
  void fill_up_under(const std::string& members) {
    ASSERT_EQ(shell("members='" + members + R"('
      truncate -s 16M disk && mke2fs -q -t ext4 -m 0 disk && mkdir fs && mount -o loop disk fs &&
      cp --sparse=always $members fs && sed -i "s|= \($members\)|= fs/\1|" pool.conf)")
                  .exit,
              0)
        << read("err");
    create_with_data();
    ctl("commit pool");
    shell("for size in 1M 4K; do dd if=/dev/zero bs=$size oflag=direct >fs/fill$size; done");
  }
  Outcome write_more() {
    const std::vector<std::byte> data(1 << 20, std::byte{1});
    Request request{.operation = Operation::write,
                    .offset = 6 << 20,
                    .length = data.size(),
                    .data = data,
                    .durable = true};
    return array->execute(request);
  }
  void TearDown() override {
    stop();
    shell("umount --lazy fs");
  }
};

TEST_F(FullFileSystem, IsNamedAsTheCauseOfAFaultAndNothingIsLostOnceThereIsRoom) {
  fill_up_under("[sl][0-3]");
  ASSERT_EQ(write_more(), Outcome::faulted);
  const std::string said = ctl("status pool", 4);
  EXPECT_THAT(said, HasSubstr("Make room"));
  EXPECT_THAT(said, Not(testing::ContainsRegex("[Rr]econnect")));

  shell("rm fs/fill*");
  follow_advice("is full");
  stop();
  ctl("export pool image");
  EXPECT_TRUE(read("image").starts_with(contents.substr(0, 6 << 20)));
}

TEST_F(FullFileSystem, UnderOneMemberIsMendedByRoomAndNotByANewDevice) {
  fill_up_under("s1");
  ASSERT_EQ(write_more(), Outcome::done);
  EXPECT_THAT(ctl("status pool", 3), HasSubstr("Make room"));
  shell("rm fs/fill*");
  follow_advice("is full");
  EXPECT_EQ(status()["state"], "online");
}

}  // namespace
}  // namespace eplog::cli
