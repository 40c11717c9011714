#include "control/event_sink.h"

#include <fmt/core.h>

#include <atomic>
#include <mutex>
#include <utility>

#include "control/event_queue.h"
#include "control/names.h"
#include "control/program.h"

namespace eplog::control {
namespace {

Severity severity_of(EventKind kind) {
  if (kind == EventKind::faulted || kind == EventKind::data_lost) return Severity::error;
  if (kind == EventKind::member_failed || kind == EventKind::member_paused ||
      kind == EventKind::member_slow || kind == EventKind::scrub_found_damage) {
    return Severity::warning;
  }
  return Severity::info;
}

}  // namespace

// The log and the program have a queue each, so that a slow program delays no log line.
class EventSink::Workers {
 public:
  using Clock = std::chrono::steady_clock;

  Workers(Log log, std::string array_name, std::string config_path, std::string program,
          std::chrono::milliseconds timeout)
      : log_(std::move(log)),
        array_name_(std::move(array_name)),
        config_path_(std::move(config_path)),
        program_(std::move(program)),
        timeout_(timeout) {}

  ~Workers() { stop_deadline_ = Clock::now() + kStopTimeout; }

  void post(const Event& event) {
    for_log_.push(event);
    if (!program_.empty()) for_program_.push(event);
  }

 private:
  void say(Severity severity, const std::string& text) {
    const std::scoped_lock lock(log_mutex_);
    log_(severity, printable(array_name_ + ": " + text));
  }

  void log_event(const Event& event, std::size_t dropped) {
    if (dropped > 0) say(Severity::warning, fmt::format("{} events were not logged", dropped));
    const bool names_member = event.message.find(event.member) != std::string::npos;
    say(severity_of(event.kind),
        fmt::format("{}: {}{}", name_of(event.kind), names_member ? "" : event.member + ": ",
                    event.message));
  }

  void run_for(const Event& event, std::size_t dropped) {
    const auto deadline = Clock::now() + timeout_;
    const auto is_late = [&] { return Clock::now() >= std::min(deadline, stop_deadline_.load()); };
    const bool too_late = Clock::now() >= stop_deadline_.load();
    if (too_late) ++dropped;
    if (dropped > 0) {
      say(Severity::warning, fmt::format("the event program missed {} events", dropped));
    }
    if (too_late) return;
    const auto ran = run_program(
        {program_, std::string(name_of(event.kind)), array_name_, event.member, event.message},
        {"EPLOG_CONFIG=" + config_path_}, is_late);
    if (!ran) say(Severity::warning, "event program: " + ran.error().message);
  }

  const Log log_;
  const std::string array_name_;
  const std::string config_path_;
  const std::string program_;
  const std::chrono::milliseconds timeout_;
  std::mutex log_mutex_;
  std::atomic<Clock::time_point> stop_deadline_ = Clock::time_point::max();
  EventQueue for_log_{kMaxWaitingEvents, std::bind_front(&Workers::log_event, this)};
  EventQueue for_program_{kMaxWaitingEvents, std::bind_front(&Workers::run_for, this)};
};

EventSink::EventSink(Log log, std::string array_name, std::string config_path, std::string program,
                     std::chrono::milliseconds timeout)
    : workers_(std::make_unique<Workers>(std::move(log), std::move(array_name),
                                         std::move(config_path), std::move(program), timeout)) {}

EventSink::~EventSink() = default;

std::function<void(const Event&)> EventSink::handler() {
  return std::bind_front(&Workers::post, workers_.get());
}

}  // namespace eplog::control
