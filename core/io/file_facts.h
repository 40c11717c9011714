#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <optional>
#include <string>

namespace eplog {

// A file's type, numbers and size, as far as the kernel remembers them. stat() would wait for a
// network or FUSE file system whose server hangs. Sets errno if it gives nothing.
inline std::optional<struct statx> file_facts(const std::string& path) {
  struct statx facts{};
  if (::statx(AT_FDCWD, path.c_str(), AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO | STATX_SIZE,
              &facts) != 0)
    return std::nullopt;
  return facts;
}

}  // namespace eplog
