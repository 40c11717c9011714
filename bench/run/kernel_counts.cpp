#include "run/kernel_counts.h"

#include <eplog/request.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <ctime>
#include <fstream>
#include <string_view>

namespace eplog::bench {
namespace {

std::uint64_t process_status_bytes(std::string_view field) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != field) continue;
  std::uint64_t kibibytes = 0;
  status >> kibibytes;
  return kibibytes << 10;
}

}  // namespace

Time process_cpu_time() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Time(time.tv_nsec);
}

std::uint64_t resident_bytes() { return process_status_bytes("VmRSS:"); }

// getrusage() would not do: its peak is inherited from the parent process.
std::uint64_t peak_resident_bytes() { return process_status_bytes("VmHWM:"); }

Result<> reset_peak_resident_bytes() {
  std::ofstream control("/proc/self/clear_refs");
  if (control << '5' << std::flush) return {};
  return failure(ErrorCode::io, "cannot reset the peak of memory through /proc/self/clear_refs");
}

Result<std::uint64_t> kernel_written_bytes(const std::vector<std::string>& paths) {
  constexpr int kSectorsWrittenField = 7;
  std::uint64_t total = 0;
  for (const std::string& path : paths) {
    struct stat file{};
    if (stat(path.c_str(), &file) != 0 || !S_ISBLK(file.st_mode)) {
      return failure(ErrorCode::invalid, path + ": the kernel counts only for block devices");
    }
    std::ifstream fields(
        fmt::format("/sys/dev/block/{}:{}/stat", major(file.st_rdev), minor(file.st_rdev)));
    std::uint64_t sectors = 0;
    for (int field = 0; field < kSectorsWrittenField; ++field) fields >> sectors;
    if (!fields) return failure(ErrorCode::io, path + ": cannot read its counters in /sys");
    total += sectors * kSectorBytes;
  }
  return total;
}

}  // namespace eplog::bench
