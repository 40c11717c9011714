// The events of a stopped array that eplogctl has opened to change it. Trouble goes to standard
// error, and the event program runs as it would under tgtd. It must outlive the array.
#pragma once

#include <functional>
#include <string>

#include "cli/output.h"
#include "config/config.h"
#include "control/event_sink.h"

namespace eplog::cli {

class CommandEvents {
 public:
  explicit CommandEvents(const config::Config& config)
      : sink_(report_trouble, config.array.name, config.path, config.event_program) {}

  // Whether the array starts is the command's result, and no news to the event program.
  [[nodiscard]] std::function<void(const Event&)> handler() {
    return [pass_on = sink_.handler()](const Event& event) {
      if (event.kind != EventKind::started && event.kind != EventKind::faulted) pass_on(event);
    };
  }

 private:
  static void report_trouble(control::Severity severity, const std::string& line) {
    if (severity != control::Severity::info) complain(line);
  }

  control::EventSink sink_;
};

}  // namespace eplog::cli
