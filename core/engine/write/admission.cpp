#include "engine/write/admission.h"

#include <cmath>

namespace eplog {
namespace {

// The rest is for the writes that arrive while the checkpoint is made durable.
constexpr double kWithheldAtFreeze = 0.8;
constexpr double kWithheldAtEnd = 0.1;
constexpr std::uint64_t kScatteredShare = 8;
// Hosts fill the log when they wait for each write, so they need little of it while a commit runs.
constexpr std::int64_t kLogSpentForEachLeft = 3;

std::int64_t difference(std::uint64_t limit, std::uint64_t used) {
  return static_cast<std::int64_t>(limit) - static_cast<std::int64_t>(used);
}

}  // namespace

std::uint64_t Admission::step_stripes(std::uint64_t wanted) const {
  const Geometry& geometry = basics_.geometry;
  const std::uint64_t spare_slots = geometry.slots - geometry.stripes();
  const std::uint64_t most =
      std::min<std::uint64_t>(geometry.batch_chunks / geometry.data_chunks(), spare_slots / 8);
  return basics_.limits.write_step_bytes.allow(
      std::min(wanted, std::max<std::uint64_t>(most, 1)),
      std::uint64_t{geometry.chunk_bytes} * geometry.data_chunks());
}

std::int64_t Admission::left(unsigned resource) const {
  const Epoch* frozen = directory_.frozen();
  switch (resource) {
    case kLog:
      return static_cast<std::int64_t>(log_.free_bytes());
    case kChunks:
      return difference(basics_.limits.uncommitted_chunks.value(),
                        directory_.active().weight() + (frozen != nullptr ? frozen->weight() : 0));
    case kHeld:
      return difference(
          basics_.limits.held_bytes.value(),
          directory_.active().held_bytes() + (frozen != nullptr ? frozen->held_bytes() : 0));
    case kCleared:
      return difference(
          basics_.limits.cleared_stripes.value(),
          directory_.active().cleared_weight + (frozen != nullptr ? frozen->cleared_weight : 0));
    default:
      return slots_left(MemberIndex(resource - kFirstSsd));
  }
}

// The slots that epochs use are holes ever after, and are never discarded. So they get all of them
// only where that saves parity, or where nothing else could make room.
std::int64_t Admission::slots_left(MemberIndex ssd) const {
  const Epoch& active = directory_.active();
  const Epoch* frozen = directory_.frozen();
  const std::uint64_t available = space_.available(ssd);
  const bool is_scattered = frozen != nullptr ? frozen->is_scattered() : !active.empty();
  if (!is_scattered || !active.is_scattered()) return static_cast<std::int64_t>(available);

  const std::uint64_t used = space_.spent(ssd) + (frozen != nullptr ? space_.spent_before(ssd) : 0);
  const Limit& least = basics_.limits.least_scattered_slots;
  const std::uint64_t share = (available + used) / kScatteredShare;
  return difference(
      std::min(least.note(share < least.value()) ? least.value() : share, available + used), used);
}

std::int64_t Admission::spent(unsigned resource) const {
  switch (resource) {
    case kLog:
      return static_cast<std::int64_t>(log_.used_bytes());
    case kChunks:
      return static_cast<std::int64_t>(directory_.active().weight());
    case kHeld:
      return static_cast<std::int64_t>(directory_.active().held_bytes());
    case kCleared:
      return static_cast<std::int64_t>(directory_.active().cleared_weight);
    default:
      return static_cast<std::int64_t>(space_.spent(MemberIndex(resource - kFirstSsd)));
  }
}

bool Admission::note_short_of(unsigned resource, bool is_short) const {
  if (resource == kChunks) return basics_.limits.uncommitted_chunks.note(is_short);
  return resource == kHeld ? basics_.limits.held_bytes.note(is_short) : is_short;
}

bool Admission::fits(ChunkRun chunks) {
  if (basics_.faulted() || !batcher_.make_room(chunks.count)) return false;

  // Log space and versions are taken when the batch is sealed, so the whole of it is asked for.
  const Geometry& geometry = basics_.geometry;
  const std::uint64_t batch_chunks = directory_.open_chunks() + chunks.count;
  const std::uint64_t stripes =
      geometry.stripe_of(chunks.first + (chunks.count - 1)) - geometry.stripe_of(chunks.first) + 1;
  const auto lacks = [&](unsigned resource, std::int64_t there_is, std::uint64_t need) {
    return there_is - static_cast<std::int64_t>(need) < withheld_[resource];
  };
  const std::uint64_t log_bytes =
      log_state_.takes_batches() ? record_bytes_bound(geometry, batch_chunks) : 0;
  bool is_short =
      lacks(kLog, left(kLog), log_bytes) ||
      note_short_of(kChunks, lacks(kChunks, left(kChunks), batch_chunks * (geometry.parity + 1))) ||
      note_short_of(kHeld, lacks(kHeld, left(kHeld), 0));
  const std::uint64_t slots = geometry.has_shares() ? 2 * stripes : stripes;
  for (unsigned ssd = 0; ssd < geometry.ssds && !is_short; ++ssd) {
    is_short = lacks(kFirstSsd + ssd, slots_left(MemberIndex(ssd)), slots);
  }
  if (is_short && !starved_) starving_.notify();
  starved_ = is_short;
  return !is_short;
}

Task<bool> Admission::admit(ChunkRun chunks) {
  const Semaphore::Units first_in_line = co_await line_.take();
  while (!fits(chunks) && !basics_.faulted()) {
    co_await basics_.health.wait(let_out_, batcher_.written().raised(),
                                 batcher_.acknowledged().raised(), space_.taken_back());
  }
  co_return !basics_.faulted();
}

Task<StripeRun> Admission::admit_clearing(StripeRun stripes) {
  const Limit& limit = basics_.limits.cleared_stripes;
  const std::uint64_t step = divide_up(limit.value(), 32);
  while (limit.note(left(kCleared) - static_cast<std::int64_t>(step) < withheld_[kCleared]) &&
         !basics_.faulted()) {
    starving_.notify();
    co_await basics_.health.wait(let_out_);
  }
  if (basics_.faulted()) co_return StripeRun{};
  stripes = directory_.map().first_with(stripes, step).stripes;
  const ChunkRun as_one_chunk{basics_.geometry.chunk_of(stripes.first, 0), 1};
  const bool admitted = co_await admit(as_one_chunk);
  co_return admitted ? stripes : StripeRun{};
}

bool Admission::low_on_space() const {
  for (unsigned resource = 0; resource < resources(); ++resource) {
    const std::int64_t most = left(resource) * (resource == kLog ? kLogSpentForEachLeft : 1);
    if (note_short_of(resource, spent(resource) > most)) return true;
  }
  return starved_;
}

void Admission::commit_began() {
  for (unsigned resource = 0; resource < resources(); ++resource) {
    left_at_freeze_[resource] = std::max<std::int64_t>(left(resource), 0);
  }
  commit_progressed(0);
}

void Admission::commit_progressed(double fraction) {
  const double share = kWithheldAtFreeze - fraction * (kWithheldAtFreeze - kWithheldAtEnd);
  for (unsigned resource = 0; resource < resources(); ++resource) {
    withheld_[resource] = static_cast<std::int64_t>(
        std::ceil(share * static_cast<double>(left_at_freeze_[resource])));
  }
  let_out_.notify();
}

void Admission::commit_ended() {
  withheld_ = {};
  starved_ = false;
  let_out_.notify();
}

double Admission::pressure() const {
  double pressure = 0;
  for (unsigned resource = 0; resource < resources(); ++resource) {
    if (left_at_freeze_[resource] == 0) continue;
    pressure = std::max(pressure, 1 - static_cast<double>(left(resource)) /
                                          static_cast<double>(left_at_freeze_[resource]));
  }
  return starved_ ? 1 : std::min(pressure, 1.0);
}

}  // namespace eplog
