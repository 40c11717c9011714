// Where eplogctl and the servers of arrays find each other.
//
// An array's files there are named after its config file's real path, so arrays with one name stay
// apart, and a config that no longer parses still leads to its array.
#pragma once

#include <eplog/result.h>

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/system.h"

namespace eplog::control {

// $EPLOG_RUN_DIR, or /run/eplog.
std::string run_directory();
Result<> make_run_directory();

// Absolute, with symbolic links resolved as far as the path exists.
std::string real_path(const std::string& path);
// Sorted. A folder that cannot be read has none.
std::vector<std::string> files_in(const std::string& folder, std::string_view suffix);

std::string socket_path(const std::string& config_path);
// Every socket in the run directory: those of dead servers too, and those that have been removed
// under live ones.
std::vector<std::string> socket_paths();

// How often a server looks whether its socket is still there.
inline constexpr std::chrono::milliseconds kSocketCheckInterval{500};
// Connects, waiting for a socket that has been removed to come back. ErrorCode::not_found means
// that there is no server.
Result<FileDescriptor> reach_server(const std::string& path);

struct OpenFailure {
  std::string config_path;
  std::string time;  // RFC 3339, in UTC.
  std::string cause;
};

// Leaves the reason why an array could not be served, a bad config file included, for `eplogctl
// status`. It does nothing if the run directory cannot be written.
void record_open_failure(const std::string& config_path, const Error& error);
void forget_open_failure(const std::string& config_path);
std::optional<OpenFailure> last_open_failure(const std::string& config_path);
std::vector<OpenFailure> open_failures();

// Held from before Array::open() until the server answers, and by `eplogctl status` for the moment
// in which it tests whether the devices are free, so that neither trips over the other. It is a
// courtesy: after `patience` the caller goes on without it.
class OpeningLock {
 public:
  explicit OpeningLock(const std::string& config_path,
                       std::chrono::milliseconds patience = std::chrono::seconds(2));

 private:
  FileDescriptor config_;
};

}  // namespace eplog::control
