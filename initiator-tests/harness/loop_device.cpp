#include "harness/loop_device.h"

#include <fcntl.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <sstream>

namespace eplog::test {

LoopDevice::LoopDevice(const Path& file, std::uint32_t sector_bytes, std::uint64_t offset,
                       std::uint64_t size_bytes) {
  const int control = require_call(open("/dev/loop-control", O_RDWR | O_CLOEXEC),
                                   "loop devices need root: /dev/loop-control");
  const int backing = require_call(open(file.c_str(), O_RDWR | O_CLOEXEC), file);
  const loop_config config{
      .fd = static_cast<std::uint32_t>(backing),
      .block_size = sector_bytes,
      .info = {.lo_offset = offset, .lo_sizelimit = size_bytes, .lo_flags = LO_FLAGS_AUTOCLEAR}};
  // Another test may take the same free device first.
  wait_until("a loop device is free", [&] {
    path_ = "/dev/loop" + std::to_string(require_call(ioctl(control, LOOP_CTL_GET_FREE), "loop"));
    fd_ = open(path_.c_str(), O_RDWR | O_CLOEXEC);
    if (fd_ >= 0 && ioctl(fd_, LOOP_CONFIGURE, &config) == 0) return true;
    if (errno != EBUSY && errno != ENXIO) require_call(-1, path_);
    if (fd_ >= 0) close(fd_);
    return false;
  });
  close(backing);
  close(control);
  earlier_ = traffic();
}

LoopDevice::~LoopDevice() { close(fd_); }

LoopDevice::Traffic LoopDevice::traffic() const {
  // The columns of the kernel's Documentation/block/stat.rst.
  std::istringstream line(read_file("/sys/block" / path_.filename() / "stat"));
  std::array<std::uint64_t, 14> columns{};
  for (std::uint64_t& column : columns) line >> column;
  return {.read_bytes = columns[2] * 512 - earlier_.read_bytes,
          .written_bytes = columns[6] * 512 - earlier_.written_bytes,
          .discards = columns[11] - earlier_.discards,
          .discarded_bytes = columns[13] * 512 - earlier_.discarded_bytes};
}

}  // namespace eplog::test
