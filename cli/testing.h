// A fixture that runs eplogctl from a shell, on a (3+1) array of files with one log device.
#pragma once

#include <eplog/array.h>
#include <gmock/gmock.h>
#include <sys/wait.h>

#include <cstdio>
#include <nlohmann/json.hpp>
#include <random>

#include "config/config.h"
#include "control/server.h"
#include "control/testing.h"

namespace eplog::cli {

using control::error_of;
using control::eventually;
using testing::HasSubstr;
using testing::Not;

struct Ran {
  int exit = 0;
  std::string out;
  std::string err;
};

class EplogctlTest : public control::FolderTest {
 protected:
  static constexpr std::uint64_t kDeviceBytes = 6 << 20;
  static constexpr std::uint64_t kArrayBytes = 8 << 20;

  EplogctlTest() {
    describe_array("");
    ::setenv("EPLOG_TARGETS_CONF", path("tgt/targets.conf").c_str(), 1);
  }
  void TearDown() override { stop(); }

  // Makes `prefix`pool.conf and its blank devices.
  void describe_array(const std::string& prefix, const std::string& more = "") {
    for (const char* name : {"s0", "s1", "s2", "s3", "l0"})
      make_device(prefix + name, kDeviceBytes);
    write(prefix + "pool.conf",
          "[array]\nname = pool\nparity = 1\nsize = 8MiB\nmember_timeout = 2min\n"
          "[ssd]\ndevice = s0\ndevice = s1 ; bay 1\ndevice = s2\ndevice = s3\n"
          "[log]\ndevice = l0\n[commit]\nidle = 0\n" +
              more);
  }

  // Runs in the test's folder.
  Ran shell(const std::string& commands) {
    write("commands", commands);
    const std::string line = "cd " + folder.string() +
                             " && PATH='" EPLOGCTL_DIR
                             "':$PATH:/usr/sbin bash commands </dev/null >out 2>err";
    const int status = std::system(line.c_str());
    return {WEXITSTATUS(status), read("out"), read("err")};
  }

  // Returns the standard output of a run that must end with `exit`.
  std::string ctl(const std::string& arguments, int exit = 0) {
    const Ran ran = shell("eplogctl " + arguments);
    EXPECT_EQ(ran.exit, exit) << "eplogctl " << arguments << "\n" << ran.out << ran.err;
    return ran.out;
  }
  std::string refusal(const std::string& arguments) {
    ctl(arguments, 1);
    return read("err");
  }
  nlohmann::json report(const std::string& arguments, int exit = 0) {
    return nlohmann::json::parse(ctl(arguments + " --json", exit));
  }
  nlohmann::json status(int exit = 0) { return report("status pool.conf", exit); }

  // Runs the command that status gives for this problem, with `word` for its NEW or IMAGE.
  void follow_advice(const std::string& problem, const std::string& word = "") {
    const auto advice =
        nlohmann::json::parse(shell("eplogctl status pool.conf --json").out)["advice"];
    for (const auto& finding : advice) {
      if (finding["problem"].get<std::string>().find(problem) == std::string::npos) continue;
      std::string command = finding["command"];
      ASSERT_NE(command, "") << advice;
      if (!word.empty()) command.replace(command.rfind(' ') + 1, std::string::npos, word);
      EXPECT_EQ(shell(command).exit, 0) << command << "\n" << read("err");
      return;
    }
    ADD_FAILURE() << "status does not say '" << problem << "': " << advice;
  }

  // Does what the tgt module does.
  void serve(const std::string& name = "pool.conf") {
    const config::Config config = config::load(path(name)).value();
    {
      const control::OpeningLock lock(config.path, std::chrono::minutes(2));
      auto opened = Array::open(config.array);
      ASSERT_EQ(error_of(opened), "");
      array = std::move(*opened);
      server_ = control::Server::start(*array, config.path).value();
    }
    (void)array->wait_until_started();
  }

  void stop() {
    if (array) (void)array->close();
    server_.reset();
    array.reset();
  }

  void write_random(std::uint64_t offset, std::uint64_t length) {
    for (char& byte : std::span(contents).subspan(offset, length))
      byte = static_cast<char>(random_());
    Request request{.operation = Operation::write,
                    .offset = offset,
                    .length = length,
                    .data = std::as_bytes(std::span(contents).subspan(offset, length))};
    ASSERT_EQ(array->execute(request), Outcome::done);
  }

  // Leaves the array served.
  void create_with_data() {
    ctl("create pool.conf");
    serve();
    ASSERT_TRUE(array);
    write_random(0, 1 << 20);
    write_random(5 << 20, 512);
  }

  // Flips a bit in the chunk at `offset`, wherever an SSD holds it. Returns that SSD's name.
  std::string corrupt_chunk(std::uint64_t offset) {
    for (const char* name : {"s0", "s1", "s2", "s3"}) {
      const std::size_t at = read(name).find(contents.substr(offset, 64));
      if (at == std::string::npos) continue;
      std::fstream(path(name))
          .seekp(static_cast<std::streamoff>(at))
          .put(static_cast<char>(contents[offset] ^ 1));
      return name;
    }
    ADD_FAILURE() << "no SSD holds the chunk";
    return "";
  }

  bool export_matches() {
    ctl("export pool.conf image --force");
    return read("image") == contents;
  }

  std::string device_checksums() { return shell("cksum s? l?").out; }

  std::unique_ptr<Array> array;
  std::string contents = std::string(kArrayBytes, '\0');  // What the array should hold.

 private:
  std::unique_ptr<control::Server> server_;
  std::minstd_rand random_;
};

// For what must work alike on a served array and on a stopped one.
class ServedOrStopped : public EplogctlTest, public testing::WithParamInterface<bool> {
 protected:
  void SetUp() override {
    create_with_data();
    if (!GetParam()) stop();
  }

  // Stops the array for as long as `change` runs.
  void meanwhile(const std::string& change) {
    stop();
    ASSERT_EQ(shell(change).exit, 0);
    if (GetParam()) serve();
  }
};

}  // namespace eplog::cli
