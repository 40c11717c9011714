#include "sim/disk.h"

#include <algorithm>
#include <cerrno>

namespace eplog::sim {
namespace {

// What the block layer makes of a failure. See blk_errors in Linux's block/blk-core.c.
constexpr auto kGoneErrors = {ENODEV, ENXIO, ENOLINK, EIO};
constexpr auto kDeadErrors = {EIO, EREMOTEIO, ETIMEDOUT};
constexpr auto kMediumErrors = {ENODATA, ENODATA, EILSEQ, EIO};
constexpr auto kResourceErrors = {ENOMEM, EBUSY, EAGAIN};
constexpr auto kAnyErrors = {EIO,    ENODATA, EILSEQ, ENOLINK, EREMOTEIO, ETIMEDOUT,
                             ENOSPC, ENODEV,  EBADE,  EINVAL,  EOPNOTSUPP};

// Calls `visit(position, bytes)` for the pieces of the operation's first `length` bytes.
template <typename Visit>
void for_each_segment(const Io& io, std::uint64_t length, Visit visit) {
  std::uint64_t position = 0;
  for (const iovec& segment : io.segments) {
    const std::uint64_t taken = std::min(segment.iov_len, length - position);
    visit(position, std::span(static_cast<std::byte*>(segment.iov_base), taken));
    position += taken;
  }
}

}  // namespace

Time Disk::completion_time(const Io& io, Time now, Random& random) {
  Time longest = io.kind == Io::Kind::flush ? 4 * latency : 2 * latency;
  if (random.one_in(32)) longest *= 20;  // A straggler, which many later operations overtake.
  Time start = std::max(now, faults.hung_until);
  if (io.kind == Io::Kind::discard) start = std::max(start, faults.discards_hung_until);
  if (faults.crawl > Time::zero()) {
    start = crawled_until_ = std::max(start, crawled_until_) + faults.crawl;
  }
  return start + Time(1 + random.below(longest.count()));
}

std::int64_t Disk::error_among(std::initializer_list<int> usual, Random& random) const {
  return -(faults.error != 0 ? faults.error : random.pick(usual));
}

void Disk::complete(Io& io, Medium::Mark submitted, Random& random) {
  if (faults.absent || faults.dead) {
    io.result = error_among(faults.absent ? kGoneErrors : kDeadErrors, random);
    return;
  }
  if (random.one_in(faults.no_resources)) {
    ++counters.refusals;
    io.result = error_among(kResourceErrors, random);
    return;
  }
  switch (io.kind) {
    case Io::Kind::read:
      io.result = read(io, random);
      break;
    case Io::Kind::write:
      io.result = write(io, random);
      break;
    case Io::Kind::flush:
      io.result = flush(submitted, random);
      break;
    case Io::Kind::discard:
      discard(io, random);
      io.result = random.one_in(faults.discard_error) ? error_among(kAnyErrors, random) : 0;
      break;
  }
}

void Disk::interrupt(const Io& io, Random& random) {
  if (faults.absent || faults.dead || random.one_in(3)) return;
  if (io.kind == Io::Kind::discard) discard(io, random);
  if (io.kind == Io::Kind::write) {
    store(io, io.offset, random.one_in(2) ? io.length : some_of(io, random));
  }
}

void Disk::spoil_sector(std::uint64_t offset) {
  medium.flip_bit(offset, 0);
  spoiled_.insert(offset - offset % medium.sector_bytes());
}

std::int64_t Disk::read(const Io& io, Random& random) {
  ++counters.reads;
  counters.read_bytes += io.length;
  const auto spoiled = spoiled_.lower_bound(io.offset);
  if (spoiled != spoiled_.end() && *spoiled < io.offset + io.length) {
    return error_among(kMediumErrors, random);
  }
  if (random.one_in(faults.read_error)) return error_among(kAnyErrors, random);

  const auto offset = random.one_in(faults.misdirected_read) ? elsewhere(io, random) : io.offset;
  const auto length = random.one_in(faults.short_transfer) ? some_of(io, random) : io.length;
  for_each_segment(io, length, [&](std::uint64_t position, std::span<std::byte> bytes) {
    medium.read(offset + position, bytes);
  });
  return static_cast<std::int64_t>(length);
}

std::int64_t Disk::write(const Io& io, Random& random) {
  ++counters.writes;
  counters.written_bytes += io.length;
  if (random.one_in(faults.write_error)) {
    store(io, io.offset, some_of(io, random));
    return error_among(kAnyErrors, random);
  }
  const auto offset = random.one_in(faults.misdirected_write) ? elsewhere(io, random) : io.offset;
  const auto length = random.one_in(faults.short_transfer) ? some_of(io, random) : io.length;
  if (!random.one_in(faults.lost_write)) store(io, offset, length);
  return static_cast<std::int64_t>(length);
}

std::int64_t Disk::flush(Medium::Mark submitted, Random& random) {
  ++counters.flushes;
  if (random.one_in(faults.flush_error)) {
    medium.lose_cache(random);
    return error_among(kAnyErrors, random);
  }
  medium.persist(submitted);
  return 0;
}

void Disk::discard(const Io& io, Random& random) {
  counters.discarded_bytes += io.length;
  const std::vector<std::byte> filler(io.length, random.pick({std::byte{0}, std::byte{0xd1}}));
  medium.write(io.offset, filler);
}

void Disk::store(const Io& io, std::uint64_t offset, std::uint64_t length) {
  for_each_segment(io, length, [&](std::uint64_t position, std::span<const std::byte> bytes) {
    medium.write(offset + position, bytes);
  });
  spoiled_.erase(spoiled_.lower_bound(offset), spoiled_.lower_bound(offset + length));
}

// Whole sectors, and fewer than all.
std::uint64_t Disk::some_of(const Io& io, Random& random) const {
  return random.below(io.length / medium.sector_bytes()) * medium.sector_bytes();
}

// Whole pages away, so that a chunk lands neatly in another's slot.
std::uint64_t Disk::elsewhere(const Io& io, Random& random) const {
  const std::uint64_t within = io.offset % kPageBytes;
  const std::uint64_t places = (medium.size_bytes() - io.length - within) / kPageBytes + 1;
  return random.below(places) * kPageBytes + within;
}

}  // namespace eplog::sim
