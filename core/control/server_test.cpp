#include "control/server.h"

#include <eplog/provision.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "control/protocol.h"
#include "control/testing.h"

namespace eplog::control {
namespace {

using testing::HasSubstr;

class ServerThreads : public FolderTest {
 protected:
  void SetUp() override {
    const ArrayOptions options{.name = "pool0",
                               .parity = 1,
                               .ssds = {make_device("a"), make_device("b"), make_device("c")},
                               .logs = {make_device("l")}};
    ASSERT_EQ(error_of(create(options)), "");
    array = Array::open(options).value();
    ASSERT_EQ(error_of(array->wait_until_started()), "");
    start();
  }

  void start() { server = Server::start(*array, config).value(); }
  Result<std::string> ask(const Words& words) { return call(socket_path(config), words, {}); }

  Outcome write_a_chunk() {
    const std::vector<std::byte> data(4096, std::byte{1});
    Request request{.operation = Operation::write, .length = data.size(), .data = data};
    return array->execute(request);
  }

  const std::string config = write("pool0.conf", "");
  std::unique_ptr<Array> array;
  std::unique_ptr<Server> server;
};

TEST_F(ServerThreads, RunsRequestsAndPassesErrorsBack) {
  ASSERT_EQ(write_a_chunk(), Outcome::done);
  EXPECT_THAT(ask({"status"}).value(), HasSubstr(R"("uncommitted_chunks":1,)"));
  EXPECT_EQ(error_of(ask({"commit"})), "");
  EXPECT_EQ(array->status().uncommitted_chunks, 0U);
  EXPECT_EQ(ask({"offline", "/no/such"}).error().code, ErrorCode::not_found);
}

TEST_F(ServerThreads, SocketIsItsOwnersAloneWhateverTheUmask) {
  server.reset();
  const mode_t before = ::umask(0);
  start();
  ::umask(before);
  struct stat info{};
  ASSERT_EQ(::stat(socket_path(config).c_str(), &info), 0);
  EXPECT_EQ(info.st_mode & 0777, 0600U);
}

TEST_F(ServerThreads, RefusesMalformedAndOversizedRequests) {
  for (const Words& words : {Words{},
                             {""},
                             {"offline"},
                             {"status", "extra"},
                             {"set", "-1", ""},
                             {"set", "", "18446744073709551615"}}) {
    EXPECT_FALSE(ask(words));
  }
  EXPECT_THAT(error_of(ask({"offline", std::string(8 << 20, 'x')})), HasSubstr("longer than"));
  EXPECT_TRUE(ask({"status"}));
}

TEST_F(ServerThreads, StuckClientsDisturbNeitherIoNorOthersNorAStop) {
  std::vector<FileDescriptor> stuck;
  stuck.push_back(connect_to(socket_path(config)).value());
  ASSERT_TRUE(write_all(stuck.back().get(), "sta"));
  EXPECT_TRUE(ask({"commit"}));

  ASSERT_TRUE(eventually([&] {
    stuck.push_back(connect_to(socket_path(config)).value());
    return error_of(ask({"status"})).find("too many") != std::string::npos;
  }));
  EXPECT_EQ(write_a_chunk(), Outcome::done);
  server.reset();
  EXPECT_FALSE(std::filesystem::exists(socket_path(config)));
}

TEST_F(ServerThreads, AClientThatStaysSilentIsDropped) {
  const FileDescriptor silent = connect_to(socket_path(config)).value();
  const auto reply = receive_message(silent.get(), kMaxReplyBytes, std::chrono::minutes(2));
  EXPECT_THAT(reply.value().back(), HasSubstr("timed out"));
}

TEST_F(ServerThreads, TakesOverADeadServersSocketButNotALiveOnes) {
  EXPECT_THAT(error_of(Server::start(*array, config)), HasSubstr("already served"));
  server.reset();
  ASSERT_TRUE(listen_at(socket_path(config)));
  EXPECT_EQ(ask({"status"}).error().code, ErrorCode::not_found);
  start();
  EXPECT_TRUE(ask({"status"}));
}

TEST_F(ServerThreads, PutsItsSocketBackUnasked) {
  const std::string socket = socket_path(config);
  const auto listens = [&] { return connect_to(socket).has_value(); };
  std::filesystem::rename(run_directory(), path("moved"));
  ASSERT_TRUE(eventually(listens));
  std::filesystem::remove(socket);
  ASSERT_TRUE(eventually(listens));
  std::filesystem::rename(write("junk", ""), socket);
  ASSERT_TRUE(eventually(listens));
  EXPECT_EQ(std::filesystem::status(socket).permissions(), std::filesystem::perms{0600});
}

TEST_F(ServerThreads, LeavesAloneALiveSocketThatHasTakenItsPlace) {
  const FileDescriptor other = listen_at(path("other")).value();
  std::filesystem::rename(path("other"), socket_path(config));
  server.reset();
  EXPECT_TRUE(connect_to(socket_path(config)));
}

TEST_F(ServerThreads, WorksInARunDirectoryTooLongForASocketAddress) {
  server.reset();
  ::setenv("EPLOG_RUN_DIR", path(std::string(200, 'r')).c_str(), 1);
  start();
  EXPECT_TRUE(ask({"status"}));
}

TEST_F(ServerThreads, AStartForgetsTheLastFailureToOpen) {
  server.reset();
  record_open_failure(config, {ErrorCode::io, "two\nlines"});
  EXPECT_EQ(last_open_failure(config).value().cause, "two\nlines");
  start();
  EXPECT_TRUE(open_failures().empty());
}

}  // namespace
}  // namespace eplog::control
