#include "cli/device_size.h"

#include <fmt/core.h>

#include <fstream>

#include "io/file_facts.h"
#include "io/system.h"

namespace eplog::cli {

Result<std::uint64_t> device_size(const std::string& path) {
  const auto facts = file_facts(path);
  if (!facts) return system_failure(path);
  if (S_ISREG(facts->stx_mode)) return facts->stx_size;
  if (!S_ISBLK(facts->stx_mode)) {
    return failure(ErrorCode::invalid, path + " is neither a block device nor a file");
  }
  std::ifstream size(
      fmt::format("/sys/dev/block/{}:{}/size", facts->stx_rdev_major, facts->stx_rdev_minor));
  if (std::uint64_t sectors = 0; size >> sectors) return sectors * 512;
  return failure(ErrorCode::not_found, path + ": the kernel has no such device");
}

}  // namespace eplog::cli
