#include "devices/plain_medium.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

namespace eplog::bench {

PlainMedium::Extent::Extent() {
  madvise(bytes.data(), bytes.size(), MADV_HUGEPAGE);  // Page faults would dominate a run.
  bytes.fill({});
}

PlainMedium::PlainMedium(std::uint64_t preallocated_bytes) {
  for (std::uint64_t index = 0; index * kExtentBytes < preallocated_bytes; ++index) {
    extent_for_writing(index);
  }
}

bool PlainMedium::read(std::uint64_t offset, std::span<std::byte> into) {
  while (!into.empty()) {
    const std::uint64_t within = offset % kExtentBytes;
    const std::uint64_t length = std::min<std::uint64_t>(into.size(), kExtentBytes - within);
    if (const auto extent = extents_.find(offset / kExtentBytes); extent != extents_.end()) {
      std::memcpy(into.data(), extent->second->bytes.data() + within, length);
    } else {
      std::memset(into.data(), 0, length);
    }
    offset += length;
    into = into.subspan(length);
  }
  return true;
}

bool PlainMedium::write(std::uint64_t offset, std::span<const std::byte> data) {
  while (!data.empty()) {
    const std::uint64_t within = offset % kExtentBytes;
    const std::uint64_t length = std::min<std::uint64_t>(data.size(), kExtentBytes - within);
    std::memcpy(extent_for_writing(offset / kExtentBytes) + within, data.data(), length);
    offset += length;
    data = data.subspan(length);
  }
  return true;
}

std::byte* PlainMedium::extent_for_writing(std::uint64_t index) {
  std::unique_ptr<Extent>& extent = extents_[index];
  if (!extent) extent = std::make_unique<Extent>();
  return extent->bytes.data();
}

}  // namespace eplog::bench
