#include "engine/write/admission.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMaxHeldBytes = 48 << 20;
constexpr std::uint64_t kPieceBytes = 256 << 10;

// The rest is for the writes that arrive while the checkpoint is made durable.
constexpr double kWithheldAtFreeze = 0.8;
constexpr double kWithheldAtEnd = 0.1;

std::int64_t difference(std::uint64_t limit, std::uint64_t used) {
  return static_cast<std::int64_t>(limit) - static_cast<std::int64_t>(used);
}

}  // namespace

std::uint64_t Admission::piece_stripes() const {
  const Geometry& geometry = context_.geometry;
  const std::uint64_t chunks =
      std::min<std::uint64_t>(geometry.batch_chunks, kPieceBytes / geometry.chunk_bytes);
  const std::uint64_t spare_slots = geometry.slots - geometry.stripes();
  return std::max<std::uint64_t>(1, std::min(chunks / geometry.data_chunks(), spare_slots / 8));
}

std::int64_t Admission::left(unsigned resource) const {
  const Directory& directory = context_.directory;
  const Epoch* frozen = directory.frozen.get();
  switch (resource) {
    case kLog:
      return static_cast<std::int64_t>(context_.log.free_bytes());
    case kChunks:
      return difference(kMaxUncommittedChunks,
                        directory.active->weight() + (frozen != nullptr ? frozen->weight() : 0));
    case kHeld:
      return difference(kMaxHeldBytes, directory.active->held_bytes +
                                           (frozen != nullptr ? frozen->held_bytes : 0));
    default:
      return static_cast<std::int64_t>(
          directory.space.available(MemberIndex(resource - kFirstSsd)));
  }
}

std::int64_t Admission::spent(unsigned resource) const {
  const Directory& directory = context_.directory;
  switch (resource) {
    case kLog:
      return static_cast<std::int64_t>(context_.log.used_bytes());
    case kChunks:
      return static_cast<std::int64_t>(directory.active->weight());
    case kHeld:
      return static_cast<std::int64_t>(directory.active->held_bytes);
    default:
      return static_cast<std::int64_t>(directory.space.spent(MemberIndex(resource - kFirstSsd)));
  }
}

bool Admission::fits(ChunkRun chunks) {
  if (context_.faulted() || !batcher_.make_room(chunks.count)) return false;

  // Log space and versions are taken when the batch is sealed, so the whole of it is asked for.
  const Geometry& geometry = context_.geometry;
  const std::uint64_t batch_chunks = context_.directory.open_batch.size() + chunks.count;
  const std::uint64_t stripes =
      geometry.stripe_of(chunks.first + (chunks.count - 1)) - geometry.stripe_of(chunks.first) + 1;
  const std::array<std::uint64_t, kFirstSsd + 1> needs{
      context_.directory.active->logged ? record_bytes_bound(geometry, batch_chunks) : 0,
      batch_chunks * (geometry.parity + 1), 0, geometry.has_shares() ? 2 * stripes : stripes};

  for (unsigned resource = 0; resource < resources(); ++resource) {
    const auto need = static_cast<std::int64_t>(needs[std::min(resource, kFirstSsd)]);
    const double floor = withheld_ * static_cast<double>(left_at_freeze_[resource]);
    if (static_cast<double>(left(resource) - need) >= floor) continue;
    if (!std::exchange(starved_, true)) context_.changes.notify();
    return false;
  }
  starved_ = false;
  return true;
}

Task<bool> Admission::admit(ChunkRun chunks) {
  const Semaphore::Units turn = co_await line_.take();
  while (!fits(chunks) && !context_.faulted()) co_await context_.changes.wait();
  co_return !context_.faulted();
}

bool Admission::low_on_space() const {
  for (unsigned resource = 0; resource < resources(); ++resource) {
    if (spent(resource) > left(resource)) return true;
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
  withheld_ = kWithheldAtFreeze - fraction * (kWithheldAtFreeze - kWithheldAtEnd);
  context_.changes.notify();
}

void Admission::commit_ended() {
  withheld_ = 0;
  starved_ = false;
  context_.changes.notify();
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
