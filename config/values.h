// Numbers, sizes, times and switches as people write them. An error says how to write the value.
#pragma once

#include <eplog/options.h>
#include <eplog/result.h>

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace eplog::config {

Result<std::uint64_t> parse_count(std::string_view text);
Result<std::uint64_t> parse_percent(std::string_view text);  // "10%"
Result<std::uint64_t> parse_size(std::string_view text);     // "4096", "4k", "4 KiB", "1.5TiB"
Result<std::uint64_t> parse_rate(std::string_view text);     // "0", "50MiB", "50 MiB/s"
// As parse_size(), and in thousands where makers mean that: "3.84TB".
Result<std::uint64_t> parse_drive_size(std::string_view text);
Result<std::chrono::milliseconds> parse_duration(std::string_view text);  // "0", "500ms", "30 s"
Result<bool> parse_switch(std::string_view text);
Result<Scheme> parse_scheme(std::string_view text);

}  // namespace eplog::config
