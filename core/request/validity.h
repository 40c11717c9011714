#pragma once

#include <eplog/request.h>

#include <cstdint>

namespace eplog {

// Whether the request is aligned, inside a LUN of this size, within the limits, and has its
// buffers.
bool is_valid(const Request& request, std::uint64_t size_bytes);

}  // namespace eplog
