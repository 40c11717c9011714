#include "devices/ram_drive.h"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "devices/clock.h"

namespace eplog::bench {

RamDrive::Extent::Extent() {
  madvise(bytes.data(), bytes.size(), MADV_HUGEPAGE);  // Page faults would dominate a run.
  bytes.fill({});
}

RamDrive::RamDrive(const RamDriveOptions& options) : size_bytes_(options.size_bytes) {
  if (options.speed) timing_.emplace(*options.speed);
  if (options.flash) flash_.emplace(size_bytes_);
  if (!options.preallocate) return;
  for (std::uint64_t index = 0; index * kExtentBytes < size_bytes_; ++index) {
    extent_for_writing(index);
  }
}

FlashWear RamDrive::wear() {
  const std::scoped_lock lock(mutex_);
  return flash_ ? flash_->wear() : FlashWear{};
}

void RamDrive::set_timed(bool timed) {
  const std::scoped_lock lock(mutex_);
  timed_ = timed;
  if (timing_) timing_->forget_queue();
}

Time RamDrive::serve(Io& io) {
  const std::scoped_lock lock(mutex_);
  if (io.offset > size_bytes_ || io.length > size_bytes_ - io.offset) {
    io.result = -EINVAL;
    return {};
  }
  const Time due = timing_ ? timing_->schedule(io, monotonic_now()) : Time{};
  io.result = 0;
  if (io.kind == Io::Kind::read || io.kind == Io::Kind::write) {
    for (const iovec& segment : io.segments) {
      move_bytes(io.kind, io.offset + io.result, segment);
      io.result += static_cast<std::int64_t>(segment.iov_len);
    }
  }
  if (flash_ && io.kind == Io::Kind::write) flash_->write(io.offset, io.length);
  if (flash_ && io.kind == Io::Kind::discard) flash_->discard(io.offset, io.length);
  return timed_ ? due : Time{};
}

void RamDrive::move_bytes(Io::Kind kind, std::uint64_t offset, const iovec& segment) {
  std::span rest(static_cast<std::byte*>(segment.iov_base), segment.iov_len);
  while (!rest.empty()) {
    const std::uint64_t index = offset / kExtentBytes;
    const std::uint64_t within = offset % kExtentBytes;
    const std::uint64_t length = std::min<std::uint64_t>(rest.size(), kExtentBytes - within);
    if (kind == Io::Kind::write) {
      std::memcpy(extent_for_writing(index) + within, rest.data(), length);
    } else if (const auto extent = extents_.find(index); extent != extents_.end()) {
      std::memcpy(rest.data(), extent->second->bytes.data() + within, length);
    } else {
      std::memset(rest.data(), 0, length);
    }
    offset += length;
    rest = rest.subspan(length);
  }
}

std::byte* RamDrive::extent_for_writing(std::uint64_t index) {
  std::unique_ptr<Extent>& extent = extents_[index];
  if (!extent) extent = std::make_unique<Extent>();
  return extent->bytes.data();
}

}  // namespace eplog::bench
