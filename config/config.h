// The INI file that describes an array. docs/configuration.md lists its keys.
//
// Every error names the file, the line where there is one, and the fix.
#pragma once

#include <eplog/options.h>
#include <eplog/result.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "config/file.h"

namespace eplog::config {

inline constexpr std::size_t kMaxListedDevices = 128;

// One `device` or `spare` line.
struct DeviceLine {
  unsigned number = 0;
  bool log = false;    // In [log] rather than [ssd].
  bool spare = false;  // A `spare` rather than a `device`.
  std::string path;    // Absolute. Its last component may be a pattern.
  // What it adds to the array's options: the path, or the pattern's matches, which may be none.
  std::vector<std::string> devices;
};

struct Config {
  std::string path;           // Of the file itself, with symbolic links resolved.
  ArrayOptions array;         // Its paths are absolute.
  std::string event_program;  // Absolute, or empty for none.
  std::vector<DeviceLine> device_lines;
};

// Reads the file and expands its patterns. Its devices need not exist, so that a degraded array
// can start.
Result<Config> load(const std::string& path);
// The same, for a file that has been read.
Result<Config> interpret(const File& file);

// Reads `bytes` as the contents of the file at the absolute `path`. It looks at no file, so a
// pattern is taken as a plain path.
Result<Config> parse(std::string_view bytes, const std::string& path);

// What creating an array needs besides: every device exists, and so does the event program.
Result<> check_devices(const Config& config);

// Whether two paths are equal or lead to the same device or file.
bool same_device(const std::string& a, const std::string& b);

}  // namespace eplog::config
