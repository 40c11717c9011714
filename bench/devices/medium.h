// Where a RAM drive keeps its bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace eplog::bench {

// It starts as zeros. The drive checks ranges, and makes one call at a time.
class Medium {
 public:
  virtual ~Medium() = default;

  // Both return whether they worked.
  [[nodiscard]] virtual bool read(std::uint64_t offset, std::span<std::byte> into) = 0;
  [[nodiscard]] virtual bool write(std::uint64_t offset, std::span<const std::byte> data) = 0;
  // Leaves the range with any contents.
  virtual void discard(std::uint64_t /*offset*/, std::uint64_t /*length*/) {}
};

}  // namespace eplog::bench
