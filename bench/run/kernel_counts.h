// What the kernel has counted, for this process and for block devices.
#pragma once

#include <eplog/environment.h>
#include <eplog/result.h>

#include <cstdint>
#include <string>
#include <vector>

namespace eplog::bench {

Time process_cpu_time();
std::uint64_t resident_bytes();
std::uint64_t peak_resident_bytes();
Result<> reset_peak_resident_bytes();

// To these block devices together.
Result<std::uint64_t> kernel_written_bytes(const std::vector<std::string>& paths);

}  // namespace eplog::bench
