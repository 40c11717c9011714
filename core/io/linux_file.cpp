#include "io/linux_file.h"

#include <blkid.h>
#include <eplog/async/buffer.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/fs.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <memory>
#include <system_error>

#include "io/system.h"

namespace eplog {
namespace {

// For the cause in errno.
tl::unexpected<Error> device_failure(const char* action, const std::string& path) {
  const int cause = errno;
  tl::unexpected<Error> result = system_failure(fmt::format("cannot {} {}", action, path), cause);
  if (cause == ENXIO || cause == ENODEV || cause == ENOTDIR) {
    result.value().code = ErrorCode::not_found;
  }
  return result;
}

tl::unexpected<Error> in_use(const std::string& path) {
  return failure(ErrorCode::busy,
                 fmt::format("{} is in use: it is mounted, or another process such as tgtd or "
                             "eplogctl has it open",
                             path));
}

// Linux opens a write-protected device for writing, and refuses only the writes.
Result<> prepare_block_device(LinuxFile& file, const std::string& path, Access access) {
  int sector_bytes = 0;
  int is_protected = 0;
  if (ioctl(file.descriptor.get(), BLKGETSIZE64, &file.size_bytes) != 0 ||
      ioctl(file.descriptor.get(), BLKSSZGET, &sector_bytes) != 0 ||
      ioctl(file.descriptor.get(), BLKROGET, &is_protected) != 0) {
    return device_failure("measure", path);
  }
  file.sector_bytes = static_cast<std::uint32_t>(sector_bytes);
  if (is_protected == 0 || access != Access::read_write) return {};
  return failure(ErrorCode::io, path + " is write-protected; see blockdev --setrw");
}

// Kernels before 6.1 do not tell a file's alignment. A page is always enough.
std::uint32_t direct_io_alignment(int descriptor) {
  struct statx details{};
  if (statx(descriptor, "", AT_EMPTY_PATH, STATX_DIOALIGN, &details) != 0 ||
      (details.stx_mask & STATX_DIOALIGN) == 0 || details.stx_dio_offset_align == 0) {
    return kPageBytes;
  }
  return std::max(details.stx_dio_offset_align, 512U);
}

// libblkid reads and writes through the page cache, so it gets a descriptor of its own.
class SignatureProbe {
 public:
  SignatureProbe(int descriptor, int mode)
      : descriptor_(::open(fmt::format("/proc/self/fd/{}", descriptor).c_str(), mode | O_CLOEXEC)),
        probe_(blkid_new_probe(), &blkid_free_probe) {
    usable_ = descriptor_ && probe_ && blkid_probe_set_device(get(), descriptor_.get(), 0, 0) == 0;
    if (!usable_) return;
    blkid_probe_enable_superblocks(get(), 1);
    blkid_probe_set_superblocks_flags(
        get(), BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
    blkid_probe_enable_partitions(get(), 1);
    blkid_probe_set_partitions_flags(get(), BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
  }

  // 0: found one. 1: no more. Negative: error.
  int next() { return usable_ ? blkid_do_probe(get()) : -1; }
  [[nodiscard]] blkid_probe get() const { return probe_.get(); }

  [[nodiscard]] const char* value(const char* name) const {
    const char* text = nullptr;
    return blkid_probe_lookup_value(get(), name, &text, nullptr) == 0 ? text : nullptr;
  }

 private:
  FileDescriptor descriptor_;
  std::unique_ptr<blkid_struct_probe, decltype(&blkid_free_probe)> probe_;
  bool usable_ = false;
};

}  // namespace

Result<LinuxFile> LinuxFile::open(const std::string& path, Access access) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return device_failure("open", path);
  LinuxFile file{.is_block_device = S_ISBLK(status.st_mode)};
  if (!file.is_block_device && !S_ISREG(status.st_mode)) {
    return failure(ErrorCode::invalid,
                   fmt::format("{} is neither a block device nor a regular file", path));
  }

  // A block device is claimed with O_EXCL, which mounts, md and LVM respect too. A file is locked.
  int flags = O_DIRECT | O_CLOEXEC | (access == Access::read_write ? O_RDWR : O_RDONLY);
  if (file.is_block_device && access != Access::peek) flags |= O_EXCL;
  file.descriptor = FileDescriptor(::open(path.c_str(), flags));
  if (!file.descriptor) {
    if (errno == EBUSY) return in_use(path);
    if (errno != EINVAL) return device_failure("open", path);
    return failure(ErrorCode::invalid,
                   fmt::format("{} is on a file system without direct I/O; use a block device, or "
                               "a file on ext4 or XFS",
                               path));
  }
  if (file.is_block_device) {
    if (auto prepared = prepare_block_device(file, path, access); !prepared) {
      return failure(prepared.error());
    }
  } else {
    const int lock = access == Access::read_write ? LOCK_EX : LOCK_SH;
    if (access != Access::peek && flock(file.descriptor.get(), lock | LOCK_NB) != 0) {
      return errno == EWOULDBLOCK ? in_use(path) : device_failure("lock", path);
    }
    file.size_bytes = static_cast<std::uint64_t>(status.st_size);
    file.sector_bytes = direct_io_alignment(file.descriptor.get());
  }
  if (file.sector_bytes > kPageBytes) {
    return failure(ErrorCode::invalid, fmt::format("{} has sectors of {} bytes; the limit is {}",
                                                   path, file.sector_bytes, kPageBytes));
  }
  return file;
}

std::string LinuxFile::identify(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return "path " + path;
  if (S_ISBLK(status.st_mode)) {
    // A loop device that shows a file from its start is another name for that file.
    const std::string loop =
        fmt::format("/sys/dev/block/{}:{}/loop/", major(status.st_rdev), minor(status.st_rdev));
    std::string backing_file;
    std::string offset;
    std::getline(std::ifstream(loop + "backing_file"), backing_file);
    std::getline(std::ifstream(loop + "offset"), offset);
    std::error_code unreachable;
    if (offset == "0" && std::filesystem::is_regular_file(backing_file, unreachable)) {
      return identify(backing_file);
    }
    return fmt::format("block {}", status.st_rdev);
  }
  return fmt::format("file {} {}", status.st_dev, status.st_ino);
}

int LinuxFile::discard(std::uint64_t offset, std::uint64_t length) const {
  std::array<std::uint64_t, 2> range{offset, length};
  const int result = is_block_device
                         ? ioctl(descriptor.get(), BLKDISCARD, range.data())
                         : fallocate(descriptor.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                     static_cast<off_t>(offset), static_cast<off_t>(length));
  return result == 0 ? 0 : -errno;
}

int LinuxFile::flush() const { return fdatasync(descriptor.get()) == 0 ? 0 : -errno; }

Result<std::string> LinuxFile::find_signature() const {
  SignatureProbe probe(descriptor.get(), O_RDONLY);
  const int found = probe.next();
  if (found < 0) return failure(ErrorCode::io, "libblkid cannot read it");
  if (found > 0) return std::string();
  if (const char* table = probe.value("PTTYPE")) return fmt::format("a {} partition table", table);
  const char* type = probe.value("TYPE");
  return fmt::format("a signature of type {}", type != nullptr ? type : "unknown");
}

Result<> LinuxFile::erase_signatures() const {
  SignatureProbe probe(descriptor.get(), O_RDWR);
  int found = 0;
  while ((found = probe.next()) == 0 && blkid_do_wipe(probe.get(), 0) == 0) {
  }
  if (found != 1 || flush() != 0) return failure(ErrorCode::io, "libblkid cannot erase it");
  // Lets the kernel forget the partitions. It fails harmlessly where there were none.
  if (is_block_device) ioctl(descriptor.get(), BLKRRPART);
  return {};
}

}  // namespace eplog
