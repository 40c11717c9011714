// A medium that keeps every byte in RAM.
#pragma once

#include <array>
#include <memory>
#include <unordered_map>

#include "devices/medium.h"

namespace eplog::bench {

class PlainMedium : public Medium {
 public:
  // RAM for the rest is taken at the first write.
  explicit PlainMedium(std::uint64_t preallocated_bytes);

  bool read(std::uint64_t offset, std::span<std::byte> into) override;
  bool write(std::uint64_t offset, std::span<const std::byte> data) override;

 private:
  static constexpr std::uint64_t kExtentBytes = 2 << 20;  // One huge page.

  struct alignas(kExtentBytes) Extent {
    Extent();
    std::array<std::byte, kExtentBytes> bytes;
  };

  std::byte* extent_for_writing(std::uint64_t index);

  std::unordered_map<std::uint64_t, std::unique_ptr<Extent>> extents_;
};

}  // namespace eplog::bench
