// Sorts the segments of an SSD by how full they are, to choose where new chunks go.
//
// A drive can use free space for its own housekeeping only once that is discarded, and a long write
// is quick only where free slots lie together. Both need whole segments, and no chunk is ever moved
// to make one. So they are broken into last:
//
//   single chunks   plug holes, in dense segments first, which leaves sparse ones to empty
//   runs            take whole segments while those make a third of the free space, and then the
//                   emptiest that they find
//
// Among whole segments, one that is not discarded yet goes first, which saves its discard.
#pragma once

#include <cstdint>
#include <functional>

#include "map/segment_set.h"

namespace eplog {

class Segments {
 public:
  using FreeIn = std::function<std::uint64_t(std::uint64_t segment)>;

  explicit Segments(std::uint64_t count) : count_(count) {}

  // Whenever slots of a segment have been taken or freed.
  void note(std::uint64_t segment, std::uint64_t taken, std::uint64_t size);
  void note_discarded(std::uint64_t segment);

  // Both search from `from` on, going round. There must be a free slot.
  [[nodiscard]] std::uint64_t for_singles(std::uint64_t from) const;
  // `free_segments` is the free space, counted in segments.
  [[nodiscard]] std::uint64_t for_runs(std::uint64_t from, std::uint64_t free_segments,
                                       const FreeIn& free_in) const;

  [[nodiscard]] const SegmentSet& emptied() const { return emptied_; }
  [[nodiscard]] std::uint64_t memory_bytes() const;

 private:
  [[nodiscard]] std::uint64_t next_whole(std::uint64_t from) const;

  std::uint64_t count_;
  SegmentSet written_;  // All but those that are discarded, or were empty at the start.
  SegmentSet emptied_;
  SegmentSet sparse_;  // Up to half taken.
  SegmentSet dense_;   // More, but not full.
};

}  // namespace eplog
