#include "map/change_lists.h"

#include <algorithm>
#include <cstring>

namespace eplog {

std::uint32_t ChangeLists::take_block() {
  const std::uint32_t unused = used_blocks_++;
  if (free_blocks_ > 0) {
    --free_blocks_;
    return std::exchange(last_free_, block(last_free_).previous);
  }
  if (unused % kSlabBlocks == 0) slabs_.push_back(std::make_unique_for_overwrite<Slab>());
  return unused;
}

void ChangeLists::append(List& list, Bytes more) {
  while (!more.empty()) {
    const std::uint32_t filled = list.size_ % kPayloadBytes;
    if (filled == 0) {
      const std::uint32_t fresh = take_block();
      block(fresh).previous = std::exchange(list.last_, fresh);
    }
    const std::size_t size = std::min<std::size_t>(more.size(), kPayloadBytes - filled);
    std::copy_n(more.begin(), size, block(list.last_).bytes.begin() + filled);
    list.size_ += static_cast<std::uint32_t>(size);
    more = more.subspan(size);
  }
}

void ChangeLists::clear(List& list) {
  for (std::uint64_t left = list.blocks(); left > 0; --left) {
    const std::uint32_t freed = list.last_;
    list.last_ = std::exchange(block(freed).previous, last_free_);
    last_free_ = freed;
    --used_blocks_;
    ++free_blocks_;
  }
  list = {};
}

Changes ChangeLists::read(const List& list, std::uint32_t from) const {
  Changes bytes(list.size_ - from);
  std::uint32_t index = list.last_;
  for (std::uint32_t end = list.size_; end > from; index = block(index).previous) {
    const std::uint32_t start = std::max(from, (end - 1) / kPayloadBytes * kPayloadBytes);
    std::copy_n(block(index).bytes.begin() + start % kPayloadBytes, end - start,
                &bytes[start - from]);
    end = start;
  }
  return bytes;
}

}  // namespace eplog
