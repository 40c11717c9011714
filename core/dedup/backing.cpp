#include "dedup/backing.h"

#include <algorithm>

namespace eplog::dedup {

Task<Outcome> Backing::fetch(std::uint64_t offset, std::span<std::byte> into) {
  Request request{.offset = offset, .length = into.size(), .into = into};
  co_await blocks.execute(request);
  faulted = faulted || request.outcome == Outcome::faulted;
  co_return request.outcome;
}

Task<> Backing::stage(Request request) {
  co_await blocks.stage(request);
  if (request.outcome == Outcome::done) co_return;
  faulted = true;
  blocks.fail({ErrorCode::io, "the deduplicated LUN could not write to its blocks"});
}

Task<> Backing::stage_write(std::uint64_t offset, Bytes data) {
  return stage(
      {.operation = Operation::write, .offset = offset, .length = data.size(), .data = data});
}

Task<> Backing::stage_unmap(std::uint64_t offset, std::uint64_t length) {
  return stage({.operation = Operation::unmap, .offset = offset, .length = length});
}

Task<> Backing::stage_freed(std::vector<Place> freed) {
  std::ranges::sort(freed);
  for (std::size_t first = 0, end = 0; first < freed.size(); first = end) {
    for (end = first + 1; end < freed.size() && follows(freed[end], freed[end - 1]);) ++end;
    co_await stage_unmap(layout.offset_of(freed[first]), (end - first) * layout.chunk_bytes);
  }
}

Task<std::vector<Extent>> Backing::mapped_extents(std::uint64_t offset, std::uint64_t end) {
  std::vector<Extent> extents;
  while (offset < end) {
    Request probe{.operation = Operation::probe, .offset = offset, .length = end - offset};
    co_await blocks.execute(probe);
    faulted = faulted || probe.outcome == Outcome::faulted;
    if (probe.outcome != Outcome::done) co_return std::vector<Extent>();
    if (probe.mapped) extents.push_back({offset, probe.position - offset});
    offset = probe.position;
  }
  co_return extents;
}

}  // namespace eplog::dedup
