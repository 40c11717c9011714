#include "harness/drive_cache.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <random>
#include <vector>

namespace eplog::test {
namespace {

constexpr std::size_t kCachedBytes = 512;

struct Replaced {
  off_t offset;
  std::array<std::uint8_t, kCachedBytes> contents;
};

void require_moved(ssize_t moved, std::size_t bytes) {
  require(moved == static_cast<ssize_t>(bytes), "a drive's cache cannot use its files");
}

}  // namespace

DriveCache::DriveCache(const Path& file)
    : file_(require_call(open(file.c_str(), O_RDWR | O_CLOEXEC), file)),
      journal_(require_call(
          open((file.string() + ".cache").c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600),
          file)) {}

DriveCache::~DriveCache() {
  close(journal_);
  close(file_);
}

void DriveCache::note_change(std::uint64_t offset, std::uint64_t length) const {
  Bytes old(length);
  require_moved(pread(file_, old.data(), length, static_cast<off_t>(offset)), length);
  std::vector<Replaced> sectors(length / kCachedBytes);
  for (std::size_t i = 0; i < sectors.size(); ++i) {
    sectors[i].offset = static_cast<off_t>(offset + i * kCachedBytes);
    std::memcpy(sectors[i].contents.data(), &old[i * kCachedBytes], kCachedBytes);
  }
  const std::size_t bytes = sectors.size() * sizeof(Replaced);
  require_moved(write(journal_, sectors.data(), bytes), bytes);
}

void DriveCache::flush() const { require_call(ftruncate(journal_, 0), "ftruncate"); }

void DriveCache::cut_power(Loss loss, std::uint64_t seed) const {
  std::mt19937_64 random(seed);
  Replaced sector{};
  for (off_t end = lseek(journal_, 0, SEEK_END); end > 0; end -= sizeof sector) {
    if (loss == Loss::none || (loss == Loss::some && random() % 2 == 0)) continue;
    require_moved(pread(journal_, &sector, sizeof sector, end - off_t{sizeof sector}),
                  sizeof sector);
    require_moved(pwrite(file_, sector.contents.data(), kCachedBytes, sector.offset), kCachedBytes);
  }
  flush();
}

}  // namespace eplog::test
