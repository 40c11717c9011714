// Carries an array's events to a log and to the administrator's program, off the array's thread.
#pragma once

#include <eplog/status.h>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace eplog::control {

enum class Severity : std::uint8_t { info, warning, error };

class EventSink {
 public:
  // Gets one line, which names the array and has no control characters. It is called on the sink's
  // threads, one call at a time.
  using Log = std::function<void(Severity, const std::string& line)>;

  // More are dropped, and counted in the log.
  static constexpr std::size_t kMaxWaitingEvents = 256;
  static constexpr std::chrono::seconds kProgramTimeout{60};
  static constexpr std::chrono::seconds kStopTimeout{2};

  // `program`, unless empty, is run for one event at a time, without a shell, as
  // `program EVENT ARRAY MEMBER MESSAGE`. It is killed after `timeout`.
  EventSink(Log log, std::string array_name, std::string config_path, std::string program,
            std::chrono::milliseconds timeout = kProgramTimeout);
  // Logs what is waiting, and gives the program kStopTimeout to catch up.
  ~EventSink();
  EventSink(const EventSink&) = delete;
  EventSink& operator=(const EventSink&) = delete;

  // For OpenOptions::on_event. It never blocks. The sink must outlive the array.
  [[nodiscard]] std::function<void(const Event&)> handler();

 private:
  class Workers;
  std::unique_ptr<Workers> workers_;
};

}  // namespace eplog::control
