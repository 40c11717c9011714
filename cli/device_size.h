#pragma once

#include <eplog/result.h>

#include <cstdint>
#include <string>

namespace eplog::cli {

// Of a block device or a file. It opens neither, so a disk that hangs or sleeps is left alone.
Result<std::uint64_t> device_size(const std::string& path);

}  // namespace eplog::cli
