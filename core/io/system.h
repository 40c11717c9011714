// The errors of system calls, and the few calls that need a loop.
#pragma once

#include <eplog/result.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <string>
#include <string_view>
#include <system_error>
#include <thread>

#include "io/file_descriptor.h"

namespace eplog {

// "`what`: No such file or directory"
inline tl::unexpected<Error> system_failure(const std::string& what, int number = errno) {
  return failure(number == ENOENT ? ErrorCode::not_found : ErrorCode::io,
                 what + ": " + std::generic_category().message(number));
}

// These three leave the cause of a failure in errno.

inline bool write_all(int fd, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

// Appends to `bytes` until the file ends or it holds `limit` bytes.
inline bool read_up_to(int fd, std::size_t limit, std::string& bytes) {
  std::array<char, 4096> block{};
  while (bytes.size() < limit) {
    const ssize_t got = ::read(fd, block.data(), std::min(block.size(), limit - bytes.size()));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) return false;
    if (got > 0) bytes.append(block.data(), got);
  }
  return true;
}

inline bool lock_within(int fd, std::chrono::milliseconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (::flock(fd, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK || std::chrono::steady_clock::now() >= deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

}  // namespace eplog
