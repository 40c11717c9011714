// Lets eplogctl reach an open array. A program that serves one goes through these steps, and
// declares the objects in this order:
//
//   control::EventSink events(log, config.array.name, config.path, config.event_program);
//   control::OpeningLock lock(config.path);  // Let go of it once the server has started.
//   auto array = Array::open(config.array, {.on_event = events.handler()});
//   if (!array) control::record_open_failure(config.path, array.error());
//   auto server = control::Server::start(**array, config.path);
//   ...
//   (*array)->close();  // First, so that no client keeps the server waiting.
#pragma once

#include <eplog/array.h>
#include <eplog/result.h>

#include <memory>
#include <string>

#include "control/event_sink.h"
#include "control/run_directory.h"

namespace eplog::control {

// Answers on a socket in run_directory() that only this process's user and root can use. It has
// threads of its own, which block all signals, so no client can hold up the array or the caller.
// If the socket or its folder is removed, it makes them again.
class Server {
 public:
  // Takes over the socket of a dead server, and forgets any recorded failure to open.
  static Result<std::unique_ptr<Server>> start(Array& array, const std::string& config_path);

  // Removes the socket, hangs up on clients and waits for the commands under way.
  virtual ~Server() = default;
};

}  // namespace eplog::control
