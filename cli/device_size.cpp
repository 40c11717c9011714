#include "cli/device_size.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <fstream>

#include "io/system.h"

namespace eplog::cli {

Result<std::uint64_t> device_size(const std::string& path) {
  struct stat info{};
  if (::stat(path.c_str(), &info) != 0) return system_failure(path);
  if (S_ISREG(info.st_mode)) return info.st_size;
  if (!S_ISBLK(info.st_mode)) {
    return failure(ErrorCode::invalid, path + " is neither a block device nor a file");
  }
  std::ifstream size(
      fmt::format("/sys/dev/block/{}:{}/size", major(info.st_rdev), minor(info.st_rdev)));
  if (std::uint64_t sectors = 0; size >> sectors) return sectors * 512;
  return failure(ErrorCode::not_found, path + ": the kernel has no such device");
}

}  // namespace eplog::cli
