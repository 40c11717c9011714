#include "map/segments.h"

#include <algorithm>

namespace eplog {
namespace {

constexpr std::uint64_t kSegmentsCompared = 64;

}  // namespace

void Segments::note(std::uint64_t segment, std::uint64_t taken, std::uint64_t size) {
  written_.assign(segment, true);
  emptied_.assign(segment, taken == 0);
  sparse_.assign(segment, taken > 0 && 2 * taken <= size);
  dense_.assign(segment, 2 * taken > size && taken < size);
}

void Segments::note_discarded(std::uint64_t segment) {
  written_.assign(segment, false);
  emptied_.assign(segment, false);
}

std::uint64_t Segments::next_whole(std::uint64_t from) const {
  if (emptied_.size() > 0) return emptied_.next(from);
  const std::uint64_t next = written_.next_outside(from);
  return next < count_ ? next : written_.next_outside(0);
}

std::uint64_t Segments::for_singles(std::uint64_t from) const {
  if (dense_.size() > 0) return dense_.next(from);
  return sparse_.size() > 0 ? sparse_.next(from) : next_whole(from);
}

std::uint64_t Segments::for_runs(std::uint64_t from, std::uint64_t free_segments,
                                 const FreeIn& free_in) const {
  const SegmentSet& holed = sparse_.size() > 0 ? sparse_ : dense_;
  const std::uint64_t whole = count_ - written_.size() + emptied_.size();
  if (holed.size() == 0 || emptied_.size() > 0 || 3 * whole > free_segments) {
    return next_whole(from);
  }
  std::uint64_t best = holed.next(from);
  std::uint64_t next = best;
  for (std::uint64_t seen = 1; seen < std::min(holed.size(), kSegmentsCompared); ++seen) {
    next = holed.next(next + 1);
    if (free_in(next) > free_in(best)) best = next;
  }
  return best;
}

std::uint64_t Segments::memory_bytes() const {
  return written_.memory_bytes() + emptied_.memory_bytes() + sparse_.memory_bytes() +
         dense_.memory_bytes();
}

}  // namespace eplog
