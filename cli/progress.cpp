#include "cli/progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <csignal>
#include <nlohmann/json.hpp>

namespace eplog::cli {
namespace {

constexpr std::chrono::milliseconds kTerminalPeriod{200};
constexpr std::chrono::milliseconds kPlainPeriod{10'000};
constexpr std::size_t kBarWidth = 20;
constexpr const char* kEraseLine = "\r\x1b[K";

volatile std::sig_atomic_t signalled = 0;

void handle_stop_signals(void (*handler)(int)) {
  struct sigaction action{};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  ::sigaction(SIGINT, &action, nullptr);
  ::sigaction(SIGTERM, &action, nullptr);
}

// A line that wrapped could not be drawn over.
std::size_t usable_columns() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col - 1U : 79;
}

}  // namespace

std::string progress_text(const Json& progress) {
  const std::uint64_t done = number_at(progress, "/done_bytes");
  const std::uint64_t total = number_at(progress, "/total_bytes");
  const Json& left = progress.at("seconds_left");
  return fmt::format("{} ({} of {}){}", percent_text(done, total), size_text(done),
                     size_text(total), left.is_null() ? "" : ", " + time_text(left) + " left");
}

std::string scrub_report_text(const Json& report) {
  return fmt::format(
      "checked {}, repaired {} and lost {}", size_text(number_at(report, "/checked_bytes")),
      counted(number_at(report, "/repaired_chunks"), "chunk"), number_at(report, "/lost_chunks"));
}

ProgressDisplay::ProgressDisplay() : terminal_(::isatty(STDERR_FILENO) != 0) {
  handle_stop_signals([](int /*signal*/) { signalled = 1; });
}

ProgressDisplay::~ProgressDisplay() {
  handle_stop_signals(SIG_DFL);
  if (terminal_ && shown_at_) std::fputs(kEraseLine, stderr);
}

void ProgressDisplay::show(const std::string& activity, const Json& progress) {
  const std::uint64_t total = number_at(progress, "/total_bytes");
  if (total == 0) return;
  const auto now = std::chrono::steady_clock::now();
  if (shown_at_ && now - *shown_at_ < (terminal_ ? kTerminalPeriod : kPlainPeriod)) return;
  shown_at_ = now;
  if (!terminal_) {
    std::fprintf(stderr, "%s: %s\n", activity.c_str(), progress_text(progress).c_str());
    return;
  }
  const std::size_t filled =
      std::min(number_at(progress, "/done_bytes"), total) * kBarWidth / total;
  const std::string line = fmt::format("{} [{:-<{}}] {}", activity, std::string(filled, '#'),
                                       kBarWidth, progress_text(progress));
  std::fprintf(stderr, "%s%s", kEraseLine, line.substr(0, usable_columns()).c_str());
}

bool ProgressDisplay::interrupted() { return signalled != 0; }

}  // namespace eplog::cli
