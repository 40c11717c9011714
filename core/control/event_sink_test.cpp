#include "control/event_sink.h"

#include <fcntl.h>
#include <gmock/gmock.h>

#include <mutex>

#include "control/names.h"
#include "control/testing.h"
#include "io/system.h"

namespace eplog::control {
namespace {

class EventThreads : public FolderTest {
 protected:
  std::unique_ptr<EventSink> sink_for(const std::string& program,
                                      std::chrono::milliseconds timeout = std::chrono::hours(1)) {
    const auto log = [this](Severity /*severity*/, const std::string& line) {
      const std::scoped_lock lock(mutex_);
      log_ += line + "\n";
    };
    return std::make_unique<EventSink>(log, "pool0", "/etc/pool0.conf", program, timeout);
  }

  bool logs(const std::string& text) {
    return eventually([&] {
      const std::scoped_lock lock(mutex_);
      return log_.find(text) != std::string::npos;
    });
  }

 private:
  std::mutex mutex_;
  std::string log_;
};

TEST_F(EventThreads, LogGetsOneCleanLineForEachEvent) {
  sink_for("")->handler()({EventKind::member_failed, "/dev/a\nb\xFF", "it hung"});
  EXPECT_TRUE(logs("pool0: member_failed: /dev/a\\x0ab\\xff: it hung\n"));
}

TEST_F(EventThreads, ProgramGetsItsArgumentsUntouchedAndInOrder) {
  const auto sink = sink_for(
      write_script("on event", R"(printf '%s|' "$@" "$EPLOG_CONFIG" >>"$(dirname "$0")/seen")"));
  sink->handler()({EventKind::member_failed, "/dev/$(echo a) *", "it's; \"gone\""});
  sink->handler()({EventKind::rebuild_done, "", "done"});
  ASSERT_TRUE(eventually([&] { return read("seen").ends_with("done|/etc/pool0.conf|"); }));
  EXPECT_EQ(read("seen"),
            "member_failed|pool0|/dev/$(echo a) *|it's; \"gone\"|/etc/pool0.conf|"
            "rebuild_done|pool0||done|/etc/pool0.conf|");
}

TEST_F(EventThreads, ProgramInheritsNoDescriptor) {
  const FileDescriptor device(::open(make_device("member").c_str(), O_RDWR));
  const auto sink = sink_for(write_script("hook", R"(ls -l /proc/$$/fd/ >"$0.fds"; exit 7)"));
  sink->handler()({});
  ASSERT_TRUE(logs("hook exited with status 7"));
  EXPECT_THAT(read("hook.fds"), testing::HasSubstr("/dev/null"));
  EXPECT_THAT(read("hook.fds"), testing::Not(testing::HasSubstr("member")));
}

TEST_F(EventThreads, AStuckProgramHoldsUpNeitherTheArrayNorTheLogNorAStop) {
  auto sink = sink_for(write_script("hook", "sleep 3600"));
  sink->handler()({EventKind::started, "", "first"});
  sink->handler()({EventKind::faulted, "", "second"});
  EXPECT_TRUE(logs("faulted: second"));
  for (std::size_t i = 0; i < 2 * EventSink::kMaxWaitingEvents; ++i) sink->handler()({});
  sink.reset();
  EXPECT_TRUE(logs("the event program missed"));
}

TEST_F(EventThreads, AProgramThatHangsOrIsAbsentIsReported) {
  const auto slow = sink_for(write_script("hook", "sleep 3600"), std::chrono::milliseconds(20));
  slow->handler()({});
  EXPECT_TRUE(logs("took too long, and was killed"));
  const auto absent = sink_for(path("absent"));
  absent->handler()({});
  EXPECT_TRUE(logs("absent: No such file"));
}

TEST(Printable, KeepsTextAndEscapesTheRest) {
  EXPECT_EQ(printable("é 硬盘 😀"), "é 硬盘 😀");
  EXPECT_EQ(printable("\x1b[2J \xC2\x9B \xC0\xAF \xED\xA0\x80 \xE7"),
            R"(\x1b[2J \xc2\x9b \xc0\xaf \xed\xa0\x80 \xe7)");
}

}  // namespace
}  // namespace eplog::control
