#include "devices/block_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <isa-l/crc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace eplog::bench {
namespace {

off_t file_offset(BlockStore::Id id) { return static_cast<off_t>(id * kMotifBlockBytes); }

}  // namespace

Result<std::shared_ptr<BlockStore>> BlockStore::make(const std::string& folder,
                                                     std::uint64_t capacity_bytes) {
  const int file = folder.empty() ? memfd_create("eplog-bench", MFD_CLOEXEC)
                                  : open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (file < 0) {
    return failure(ErrorCode::io, fmt::format("cannot make a file in {}: {}",
                                              folder.empty() ? "RAM" : folder, strerror(errno)));
  }
  const auto capacity = std::min<std::uint64_t>(capacity_bytes / kMotifBlockBytes, kFree - 1);
  return std::make_shared<BlockStore>(file, static_cast<Id>(capacity));
}

BlockStore::~BlockStore() { close(file_); }

std::optional<BlockStore::Id> BlockStore::keep(BlockView block) {
  const std::uint32_t checksum =
      crc32_gzip_refl(0, reinterpret_cast<const unsigned char*>(block.data()), block.size());
  const std::scoped_lock lock(mutex_);
  Recent& recent = recent_[checksum % recent_.size()];
  if (recent.checksum == checksum && holds(recent.id, block)) {
    ++counts_[recent.id];
    return recent.id;
  }

  const Id id = first_free_;
  if (id == counts_.size()) {
    if (health_) health_ = failure(ErrorCode::no_space, "too many blocks repeat no motif");
    return std::nullopt;
  }
  if (!moved_whole(pwrite(file_, block.data(), block.size(), file_offset(id)))) return std::nullopt;
  first_free_ = id == used_ ? ++used_ : counts_[id] - kFree;
  counts_[id] = 1;
  recent = {checksum, id};
  return id;
}

void BlockStore::release(Id id) {
  const std::scoped_lock lock(mutex_);
  if (--counts_[id] > 0) return;
  counts_[id] = kFree + first_free_;
  first_free_ = id;
}

bool BlockStore::read(Id id, BlockSpan into) {
  const std::scoped_lock lock(mutex_);
  return moved_whole(pread(file_, into.data(), into.size(), file_offset(id)));
}

std::uint64_t BlockStore::file_bytes() {
  const std::scoped_lock lock(mutex_);
  return used_ * kMotifBlockBytes;
}

Result<> BlockStore::health() {
  const std::scoped_lock lock(mutex_);
  return health_;
}

bool BlockStore::holds(Id id, BlockView block) {
  if (id == kNoBlock || counts_[id] >= kFree - 1) return false;
  std::array<std::byte, kMotifBlockBytes> kept;
  return moved_whole(pread(file_, kept.data(), kept.size(), file_offset(id))) &&
         std::memcmp(kept.data(), block.data(), kept.size()) == 0;
}

bool BlockStore::moved_whole(std::int64_t result) {
  if (result == kMotifBlockBytes) return true;
  if (health_) {
    health_ = failure(ErrorCode::io, fmt::format("the file that holds the drives' metadata: {}",
                                                 strerror(result < 0 ? errno : ENOSPC)));
  }
  return false;
}

}  // namespace eplog::bench
