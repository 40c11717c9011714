#include "checkpoint/checkpoint_reader.h"

#include <fmt/core.h>

namespace eplog {

CheckpointReader::CheckpointReader(Members& members, const Root& root)
    : members_(members), root_(root), areas_{root.current_area} {
  if (root.sweep) areas_.push_back(1 - root.current_area);
  std::erase_if(areas_, [&](unsigned area) { return root.areas.at(area).frames == 0; });
}

Task<Result<Frame>> CheckpointReader::next() {
  const Geometry& geometry = members_.geometry();
  const AreaContents& expected = root_.areas.at(areas_.back());
  const std::uint64_t start = geometry.area_offset + areas_.back() * geometry.area_bytes;
  const std::uint64_t offset = start + read_.used_bytes;

  std::optional<Frame> frame;
  if (read_.used_bytes < expected.used_bytes) {
    frame = co_await read_frame(members_, offset, start + expected.used_bytes);
  }
  if (frame) read_.append(geometry, frame->payload);
  const bool last = read_.frames == expected.frames;
  if (!frame || (last && read_ != expected)) {
    co_return failure(ErrorCode::damaged,
                      fmt::format("the checkpoint at byte {} is damaged on more SSDs than parity "
                                  "covers; reconnect any that are missing",
                                  offset));
  }
  if (last) {
    areas_.pop_back();
    read_ = {};
  }
  co_return std::move(*frame);
}

}  // namespace eplog
