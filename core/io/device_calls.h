// Opening, identifying and closing a device. Each can block for as long as the device hangs, so
// none runs on the loop. The calls for one path take effect in the order that they were made.
#pragma once

#include <eplog/async/loop.h>
#include <eplog/async/task.h>

#include <memory>
#include <string>

namespace eplog {

// Time is counted in ticks and not by the clock, so that a pause of the whole process, however
// long, is one tick and is blamed on no device.
inline constexpr unsigned kTicksPerTimeout = 20;

// Lasts for as long as a device sits on something that eplog has stopped waiting for. Until then
// an old write may still land, and the device cannot be opened again.
using Outstanding = std::weak_ptr<const void>;

struct OpenedDevice {
  // Null if it could not be opened at all. It is closed, off the loop, with its last reference.
  std::shared_ptr<Device> device;
  // Fails if it could not be opened as asked. One that is in use is then opened to peek at.
  Result<> as_asked;
  std::string identity;  // As in Environment::identify().
  bool silent = false;
  Outstanding outstanding;
};

Task<OpenedDevice> open_device(Loop& loop, std::string path, Access access, Time timeout);

// As in Environment::identify(). A device that does not answer is known by its path.
Task<std::string> identify_device(Loop& loop, std::string path, Time timeout);

// Waits until the devices that were let go at this path have been closed.
Task<> await_closing(Loop& loop, std::string path, Time timeout);

}  // namespace eplog
