#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace eplog {

using Checksum = std::uint32_t;

// CRC32C, as in iSCSI. Passing the checksum of earlier bytes continues it.
Checksum checksum(std::span<const std::byte> bytes, Checksum earlier = 0);

}  // namespace eplog
