#include "members/read_speeds.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace eplog {
namespace {

// An SSD is slow above both of these, and until it is under half of either.
constexpr Time kLeastSlowRead = std::chrono::milliseconds(20);
constexpr int kTimesThePeers = 8;

}  // namespace

void ReadSpeeds::note_read(MemberIndex ssd, Time latency, Mask peers) {
  Time& own = recent_.at(ssd.value);
  own += (std::min(latency, std::exchange(last_.at(ssd.value), latency)) - own) / 4;
  const bool was_slow = (slow_ & bit(ssd)) != 0;
  const Time judged = was_slow ? 2 * own : own;
  slow_ &= ~bit(ssd);
  if (judged < kLeastSlowRead) return;

  int far_quicker = 0;
  peers &= ~bit(ssd);
  for (Mask left = peers; left != 0; left &= left - 1)
    far_quicker += recent_.at(std::countr_zero(left)) * kTimesThePeers < judged ? 1 : 0;
  if (2 * far_quicker > std::popcount(peers)) slow_ |= bit(ssd);
}

}  // namespace eplog
