#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace eplog {

using Checksum = std::uint32_t;

// As in iSCSI. Passing the CRC of earlier bytes continues it. It is only for eplog's own
// structures: all blocks that end in their own CRC have the same one, and hosts write such blocks.
Checksum crc32c(std::span<const std::byte> bytes, Checksum earlier = 0);

// Checksums chunks, with XXH3 and a key that hosts never see.
class ChunkHasher {
 public:
  explicit ChunkHasher(std::uint64_t key) : key_(key) {}

  Checksum operator()(std::span<const std::byte> chunk) const;
  // Format 1 gave chunks a CRC32C. That one matches is no proof that the chunk is the right one.
  [[nodiscard]] bool matches(std::span<const std::byte> chunk, Checksum sum, bool is_crc) const {
    return (is_crc ? crc32c(chunk) : (*this)(chunk)) == sum;
  }

 private:
  std::uint64_t key_;
};

}  // namespace eplog
