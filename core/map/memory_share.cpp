#include "map/memory_share.h"

#include <fmt/core.h>

#include <mutex>

#include "format/journal.h"
#include "map/leaf_cache.h"
#include "map/page_index.h"
#include "map/space.h"

namespace eplog {
namespace {

// Two epochs, buffers and queues at their limits, and the three amounts below.
constexpr std::uint64_t kWorkingBytes = 256 << 20;
constexpr std::uint64_t kLeastWaitingBytes = 16 << 20;
constexpr std::uint64_t kLeastMirrorBytes = 16 << 20;
constexpr std::uint64_t kLeastCacheBytes = 16 << 20;
// Databases rewrite little but the end of their log so soon, and more saves them next to nothing.
constexpr std::uint64_t kMostMirrorBytes = 64 << 20;
// Unless it is told how much, a cache takes this part of what is left, for the sake of others.
constexpr std::uint64_t kShareOfMachine = 4;

std::mutex shares_mutex;
std::uint64_t all_shares_bytes = 0;

}  // namespace

MemoryNeeds::MemoryNeeds(const Geometry& geometry, bool read_only) : least_bytes(kWorkingBytes) {
  const PageFormat format(geometry);
  if (!read_only) {
    least_bytes +=
        PageIndex::memory_when_full(format.pages(), geometry.ssds) +
        geometry.ssds * SlotAllocator::memory_when_full(geometry.slots, segment_slots(geometry));
  }
  // On average a page has half of a round's changes.
  waiting_bytes = format.pages() * format.page_bytes() / (2 * kPageShareOfRound) * 7 / 8;
  mirror_bytes = geometry.logs > geometry.parity && !read_only ? kMostMirrorBytes : 0;
  whole_map_bytes = format.pages() * format.leaves() * LeafCache::kBytesPerLeaf;
}

std::uint64_t memory_allowed(const ArrayOptions& options, Environment& environment) {
  return options.memory_limit_bytes != 0 ? options.memory_limit_bytes : environment.memory_bytes();
}

MemoryShare::~MemoryShare() {
  const std::lock_guard lock(shares_mutex);
  all_shares_bytes -= taken_bytes_;
}

Result<> MemoryShare::take(const MemoryNeeds& needs, const LayerNeeds& layer,
                           const ArrayOptions& options, Environment& environment) {
  const std::uint64_t machine = environment.memory_bytes();
  const std::uint64_t limit = options.memory_limit_bytes;
  const std::lock_guard lock(shares_mutex);
  const std::uint64_t unshared = machine - std::min(machine, all_shares_bytes);
  const bool is_limited = limit != 0 && limit <= unshared;
  const std::uint64_t allowed = is_limited ? limit : unshared;
  const std::uint64_t least = needs.least_bytes + layer.least_bytes;
  if (allowed < least) {
    const auto [cause, remedy] = is_limited ? std::pair("memory_limit is", "raise it")
                                 : all_shares_bytes == 0
                                     ? std::pair("this machine has", "open it where there is more")
                                     : std::pair("the other arrays of this process leave",
                                                 "lower their memory_limit or map_size");
    return failure(ErrorCode::no_memory,
                   fmt::format("the array needs {} MiB of RAM, but {} {} MiB; {}",
                               divide_up(least, 1 << 20), cause, allowed >> 20U, remedy));
  }

  std::uint64_t left = allowed - least;
  const auto grant = [&left](std::uint64_t wanted, std::uint64_t included) {
    const std::uint64_t more = std::min(wanted - std::min(wanted, included), left);
    left -= more;
    return std::min(wanted, included) + more;
  };
  // If they cannot both have all, the layer leaves half: to the changes, or without a limit of its
  // own to other arrays.
  const std::uint64_t waiting = std::max(needs.waiting_bytes, kLeastWaitingBytes);
  const std::uint64_t kept =
      is_limited ? std::min(waiting - kLeastWaitingBytes, left / 2) : left / 2;
  layer_bytes_ = layer.least_bytes + grant(std::min(layer.more_bytes, left - kept), 0);
  waiting_bytes_ = grant(waiting, kLeastWaitingBytes);
  mirror_bytes_ = grant(needs.mirror_bytes, kLeastMirrorBytes);
  const std::uint64_t unasked =
      kLeastCacheBytes + (is_limited && !layer.grows ? left : left / kShareOfMachine);
  const std::uint64_t cache = options.cache.map_bytes != 0 ? options.cache.map_bytes : unasked;
  cache_bytes_ = grant(std::min(cache, needs.whole_map_bytes), kLeastCacheBytes);

  machine_bytes_ = machine;
  limit_bytes_ = limit != 0 ? limit : machine;
  taken_bytes_ = allowed - left;
  all_shares_bytes += taken_bytes_;
  return {};
}

bool MemoryShare::claim_for_layer(std::uint64_t total_bytes) {
  if (total_bytes <= layer_bytes_) return true;
  const std::uint64_t more = total_bytes - layer_bytes_;
  const std::lock_guard lock(shares_mutex);
  if (more > untaken_bytes()) return false;
  layer_bytes_ += more;
  taken_bytes_ += more;
  all_shares_bytes += more;
  return true;
}

std::uint64_t MemoryShare::spare_bytes() const {
  const std::lock_guard lock(shares_mutex);
  return layer_bytes_ + untaken_bytes();
}

// The caller holds the mutex.
std::uint64_t MemoryShare::untaken_bytes() const {
  return std::min(limit_bytes_ - taken_bytes_,
                  machine_bytes_ - std::min(machine_bytes_, all_shares_bytes));
}

}  // namespace eplog
