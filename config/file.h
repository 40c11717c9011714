// Reading a config file, and replacing it in one step.
#pragma once

#include <eplog/result.h>

#include <functional>
#include <string>
#include <string_view>

namespace eplog::config {

inline constexpr std::size_t kMaxFileBytes = 256 << 10;

struct File {
  std::string path;  // Absolute, with symbolic links resolved.
  std::string bytes;
};

// Refuses anything but a regular file, without waiting. Reads one byte past kMaxFileBytes at most.
Result<File> read_file(const std::string& path);

// Writes `bytes` durably beside the file, with its owner, mode and extended attributes. If
// `confirm` then succeeds, they take the file's place; otherwise they are removed.
Result<> replace_file(const std::string& path, std::string_view bytes,
                      const std::function<Result<>()>& confirm);

}  // namespace eplog::config
