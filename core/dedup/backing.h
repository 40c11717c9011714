// The blocks, as the parts of a deduplicated LUN use them.
#pragma once

#include <eplog/layer.h>

#include <span>
#include <vector>

#include "dedup/layout.h"

namespace eplog::dedup {

struct Backing {
  Backing(Blocks& below, const Layout& shape) : blocks(below), layout(shape) {}

  Task<Outcome> fetch(std::uint64_t offset, std::span<std::byte> into);
  // The runs of a range that hold data. None if the array has faulted.
  Task<std::vector<Extent>> mapped_extents(std::uint64_t offset, std::uint64_t end);

  // These stage changes, in whole chunks. That fails only if the array has faulted, and then
  // nothing that follows has any effect. So callers go on, and `faulted` is checked last.
  Task<> stage(Request request);
  Task<> stage_write(std::uint64_t offset, Bytes data);
  Task<> stage_unmap(std::uint64_t offset, std::uint64_t length);
  Task<> stage_freed(std::vector<Place> freed);

  Blocks& blocks;
  const Layout layout;
  bool faulted = false;
  // Damage has hidden which references went away, so places may be taken that nothing refers to.
  bool may_leak = false;
};

}  // namespace eplog::dedup
