#include "devices/ram_drive.h"

#include <eplog/async/buffer.h>

#include <cerrno>

#include "devices/clock.h"
#include "devices/motif_medium.h"
#include "devices/plain_medium.h"

namespace eplog::bench {

RamDrive::RamDrive(const RamDriveOptions& options)
    : size_bytes_(options.size_bytes), sector_bytes_(options.sector_bytes) {
  if (options.speed) timing_.emplace(*options.speed);
  if (options.flash) flash_.emplace(size_bytes_);
  if (options.kept_blocks) {
    medium_ = std::make_unique<MotifMedium>(size_bytes_, options.kept_blocks, options.preallocate);
  } else {
    medium_ = std::make_unique<PlainMedium>(options.preallocate ? size_bytes_ : 0);
  }
}

DriveCounts RamDrive::counts() {
  const std::scoped_lock lock(mutex_);
  if (flash_) counts_.wear = flash_->wear();
  return counts_;
}

std::uint64_t RamDrive::unused_flash_bytes() {
  const std::scoped_lock lock(mutex_);
  return flash_ ? flash_->unused_bytes() : 0;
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
  io.result = io.kind == Io::Kind::read || io.kind == Io::Kind::write ? move_bytes(io) : 0;
  if (io.kind == Io::Kind::discard) medium_->discard(io.offset, io.length);
  count(io);
  return timed_ ? due : Time{};
}

void RamDrive::count(const Io& io) {
  if (io.kind == Io::Kind::read) ++counts_.read_commands;
  if (io.kind == Io::Kind::write) {
    ++counts_.write_commands;
    counts_.written_pages +=
        divide_up(io.offset + io.length, Flash::kPageBytes) - io.offset / Flash::kPageBytes;
    if (flash_) flash_->write(io.offset, io.length);
  }
  if (io.kind == Io::Kind::discard) {
    counts_.discarded_bytes += io.length;
    if (flash_) flash_->discard(io.offset, io.length);
  }
}

std::int64_t RamDrive::move_bytes(const Io& io) {
  std::uint64_t offset = io.offset;
  for (const iovec& segment : io.segments) {
    const std::span bytes(static_cast<std::byte*>(segment.iov_base), segment.iov_len);
    const bool moved =
        io.kind == Io::Kind::write ? medium_->write(offset, bytes) : medium_->read(offset, bytes);
    if (!moved) return -EIO;
    offset += bytes.size();
  }
  return static_cast<std::int64_t>(offset - io.offset);
}

}  // namespace eplog::bench
