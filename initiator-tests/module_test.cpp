// Loading the module, and creating and deleting its LUNs.

#include <set>
#include <sstream>

#include "harness/rig.h"

namespace eplog::test {
namespace {

class Module : public Rig {
 protected:
  // The first LUN has I/O under way when `action` starts.
  void while_serving(const std::function<void()>& action) {
    reference().churn({&host()}, 200, action);
    host().wait_until_ready();  // It is told that the LUNs have changed.
    reference().check(host());
  }

  void expect_refusal(const Path& config, const std::string& cause, const Words& arguments = {}) {
    const std::size_t logged = tgtd().log().size();
    EXPECT_NE(tgtd().add_lun(config, 1, 2, arguments).status, 0);
    EXPECT_NE(tgtd().log().find(cause, logged), std::string::npos) << cause;
  }
};

TEST_F(Module, ExportsOnlyItsEntryPoint) {
  EXPECT_EQ(must(run({"nm", "--dynamic", "--defined-only", "--just-symbols", MODULE_PATH})),
            "register_bs_module\n");
}

TEST_F(Module, LinksOnlyLibrariesThatSuitTheGpl2) {
  const std::set<std::string> known{"ld-linux",  "libaio",  "libasan",     "libblkid",
                                    "libc",      "libfmt",  "libgcc_s",    "libgf_complete",
                                    "libinih",   "libisal", "libJerasure", "libm",
                                    "libstdc++", "libtsan", "libubsan",    "libxxhash"};
  std::istringstream words(must(run({"objdump", "--private-headers", MODULE_PATH})));
  unsigned needed = 0;
  for (std::string word; words >> word;) {
    if (word != "NEEDED" || !(words >> word)) continue;
    ++needed;
    const std::string name =
        word.starts_with("ld-linux") ? "ld-linux" : word.substr(0, word.find('.'));
    EXPECT_TRUE(known.contains(name)) << "check the licence of " << word;
  }
  EXPECT_GT(needed, 0);
}

TEST_F(Module, IsHarmlessInTheProgramsThatInheritItsPreload) {
  const Exit exit =
      run({std::string("LD_PRELOAD=") + SANITIZER_RUNTIME_PATH + ":" + MODULE_PATH, "/bin/true"});
  EXPECT_EQ(exit.status, 0);
  EXPECT_EQ(exit.output, "");
}

// With the steps by which Debian's tgt.service starts and begins to stop.
TEST_F(Module, LoadsFromItsFolderAndLetsHostsWaitWhileTgtdTakesNoLogins) {
  const auto set_state = [&](const std::string& state) {
    must(tgtd().tgtadm("update", "system", {"--name", "State", "--value", state}));
  };
  TestArray& made = make_array();
  const Path layer = made.path("layer");
  std::filesystem::create_directories(layer / "tgt/backing-store");
  std::filesystem::copy(MODULE_PATH, layer / "tgt/backing-store");
  // Only this tgtd sees the module installed.
  tgtd().start({"unshare", "--mount", "sh", "-c",
                R"(mount -t overlay -o "lowerdir=$0:/usr/lib" overlay /usr/lib && exec "$@")",
                layer});
  EXPECT_FALSE(tgtd().drops_connections());
  set_state("offline");
  tgtd().add_target(1);
  must(tgtd().add_lun(made.config()));
  EXPECT_FALSE(tgtd().drops_connections());
  set_state("ready");
  log_in().wait_until_ready();
  make_reference(made).churn({&host()}, 100);

  set_state("offline");
  wait_until("hosts are left waiting", [&] { return !tgtd().drops_connections(); });
}

TEST_F(Module, LunsComeAndGoWhileOthersServe) {
  serve();
  tgtd().add_target(2);
  TestArray& second = make_array({.ssds = 3, .parity = 1, .logs = 1});
  TestArray& third = make_array({.ssds = 8, .parity = 3, .logs = 3});
  Reference& second_copy = make_reference(second);
  Reference& third_copy = make_reference(third);
  std::size_t files_after_first_round = 0;
  for (int round = 0; round < 3; ++round) {
    while_serving([&] {
      must(tgtd().add_lun(second.config(), 1, 2));
      must(tgtd().add_lun(third.config(), 2, 1));
    });
    for (const auto& [address, copy] : {std::pair{tgtd().address(1, 2), &second_copy},
                                        std::pair{tgtd().address(2, 1), &third_copy}}) {
      Session session(address);
      session.wait_until_ready();
      copy->check(session);
      copy->churn({&session}, 200);
    }
    while_serving([&] {
      tgtd().delete_lun(1, 2);
      tgtd().delete_lun(2, 1);
    });
    for (const TestArray* closed : {&second, &third}) {
      wait_until("it is closed", [&] { return !closed->status().has("/server/pid"); });
    }
    if (round == 0) files_after_first_round = tgtd().open_files();
  }
  wait_until("no file is left open",
             [&] { return tgtd().open_files() <= files_after_first_round; });
}

TEST_F(Module, ASlowCloseHoldsUpNoOtherLun) {
  TestArray& slow = make_array({.faulty = {"ssd0"}});
  TestArray& other = make_array();
  Reference& slow_copy = make_reference(slow);
  start();
  must(tgtd().add_lun(other.config(), 1, 2));
  host().wait_until_ready();
  slow_copy.churn({&host()}, 100);

  slow.faulty("ssd0").hang(FaultyDisk::kEverything);
  tgtd().delete_lun();
  Session& other_host = log_in(1, 2);
  other_host.wait_until_ready();
  make_reference(other).churn({&other_host}, 100);
  wait_until("the close hangs", [&] { return slow.faulty("ssd0").hanging(); });

  slow.heal();
  must(tgtd().add_lun(slow.config()));
  host().wait_until_ready();
  slow_copy.check(host());
}

TEST_F(Module, ARefusedLunLeavesItsCauseInTheLogAndInTheStatus) {
  serve();
  TestArray& other = make_array();
  expect_refusal(other.path("absent.conf"), "No such file");
  expect_refusal(other.config(), "block size", {"--blocksize", "8192"});
  expect_refusal(other.config(), "bsopts", {"--bsopts", "cache=none"});
  expect_refusal(other.config(), "device type", {"--device-type", "osd"});

  write_file(other.config(), "[array]\nname = test\npartiy = 2\n");
  expect_refusal(other.config(), "array.conf:3");
  EXPECT_NE(other.eplogctl("status").output.find("partiy"), std::string::npos);
  reference().churn({&host()}, 100);
}

TEST_F(Module, AKeyValueStoreAndALunRefuseEachOther) {
  const auto kv = [](const TestArray& on, const std::string& action, const Words& pair) {
    Words command = on.command_line("kv", pair);
    command.insert(std::ranges::find(command, "kv") + 1, action);
    return run(command);
  };
  serve();
  reference().churn({&host()}, 100);
  TestArray& store = make_array();
  must(kv(store, "set", {"key", "value"}));
  expect_refusal(store.config(), "holds a key-value store");
  EXPECT_EQ(must(kv(store, "get", {"key"})), "value");

  stop();
  EXPECT_NE(kv(array(), "set", {"key", "value"}).output.find("a LUN's data"), std::string::npos);
  start();
  reference().check(host());
}

TEST_F(Module, DoesNotContainLibcuckoo) {
  const std::string symbols = must(run({"nm", MODULE_PATH}));
  EXPECT_NE(symbols.find("eplog"), std::string::npos);
  EXPECT_EQ(symbols.find("cuckoo"), std::string::npos);
}

TEST_F(Module, AnArrayThatIsServedCannotBeServedAgain) {
  serve();
  expect_refusal(array().config(), "in use");
  Daemon rival;
  rival.start();
  rival.add_target(1);
  EXPECT_NE(rival.add_lun(array().config()).status, 0);
  reference().churn({&host()}, 100);
  EXPECT_EQ(array().status().text("/state"), "online");
}

TEST_F(Module, ALunCanBeGivenAnotherArrayWhileItIsOffline) {
  serve();
  reference().fill(host());
  const Bytes serial = host().must(command::inquiry_page(0x80));
  tgtd().update_lun("online=0");
  EXPECT_EQ(host().verdict(command::read(0, 1)), kBecomingReady);

  tgtd().update_lun("path=" + make_array().config().string());
  host().wait_until_ready();
  EXPECT_NE(host().must(command::inquiry_page(0x80)), serial);
  EXPECT_EQ(host().must(command::read(0, 1)), Bytes(kSector));

  tgtd().update_lun("online=0,path=" + array().config().string());
  host().wait_until_ready();
  reference().check(host());
}

using ControlSocket = Rig;

TEST_F(ControlSocket, ComesBackWhenItIsRemoved) {
  serve();
  for (const Path& file : std::filesystem::directory_iterator(tgtd().run_directory())) {
    if (file.extension() == ".sock") std::filesystem::remove(file);
  }
  EXPECT_EQ(array().status().text("/server/program"), "tgtd");
}

}  // namespace
}  // namespace eplog::test
