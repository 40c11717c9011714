// Writes and reads the frames of a ring, across all SSDs.
#pragma once

#include <vector>

#include "format/frame.h"
#include "members/members.h"

namespace eplog {

// Does not flush. `head.ssd` and `head.payload_bytes` are filled in.
Task<> write_frame(Members& members, FrameRing ring, ShardHead head,
                   std::vector<std::byte> payload);

struct Frame {
  Bytes payload;     // It lasts until the reader's next frame.
  Mask damaged = 0;  // The SSDs whose shard is bad. Each was counted as a checksum error.
};

// Walks the frames between two cursors, and reads ahead.
class FrameReader {
 public:
  FrameReader(Members& members, FrameRing ring, FrameCursor from, FrameCursor end)
      : members_(members), ring_(ring), next_(from), end_(end) {}

  [[nodiscard]] const FrameCursor& cursor() const { return next_; }
  [[nodiscard]] bool done() const { return next_.position >= end_.position; }
  // Leaves out the frames before a cursor.
  void skip_to(FrameCursor cursor) {
    if (cursor.position > next_.position) next_ = cursor;
  }
  // From any k intact shards. Fails without those, or if the frames do not lead to the end.
  Task<Result<Frame>> next();
  // Does the next frame's reading. It must end before anything else is called.
  Task<> read_ahead();

 private:
  Task<> cover(std::uint64_t bytes);
  [[nodiscard]] Bytes view(MemberIndex ssd) const;
  std::optional<Frame> assemble();

  Members& members_;
  FrameRing ring_;
  FrameCursor next_;
  FrameCursor end_;
  std::uint64_t window_start_ = 0;
  std::uint64_t window_end_ = 0;
  std::array<Buffer, kMaxSsds> windows_;  // Null for an SSD that was not online.
  std::vector<std::byte> parts_;
};

}  // namespace eplog
