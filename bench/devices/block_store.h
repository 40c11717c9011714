// Keeps the blocks that repeat no motif, which are an array's metadata, for a set of drives.
//
// They are in a file that is never mapped, and all else is allocated at the start. So the process's
// resident size does not grow with what the store holds.
#pragma once

#include <eplog/result.h>

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "devices/motif.h"

namespace eplog::bench {

// Any thread may call it.
class BlockStore {
 public:
  using Id = std::uint32_t;  // Adding kMotifs to one does not overflow.

  // The file has no name. It is in `folder`, or in RAM if that is empty.
  static Result<std::shared_ptr<BlockStore>> make(const std::string& folder,
                                                  std::uint64_t capacity_bytes);

  BlockStore(int owned_file, Id capacity) : file_(owned_file), counts_(capacity) {}
  BlockStore(const BlockStore&) = delete;
  BlockStore& operator=(const BlockStore&) = delete;
  ~BlockStore();

  // Each success needs one release(). A copy of a recent block shares its place, as a header does
  // that goes to every log device.
  std::optional<Id> keep(BlockView block);
  void release(Id id);
  [[nodiscard]] bool read(Id id, BlockSpan into);

  [[nodiscard]] std::uint64_t file_bytes();  // The most that it has held at once.
  // The first failure. An array would report it only as a failed member.
  [[nodiscard]] Result<> health();

 private:
  static constexpr Id kNoBlock = ~Id{0};
  static constexpr std::uint32_t kFree = 1U << 31;

  struct Recent {
    std::uint32_t checksum = 0;
    Id id = kNoBlock;
  };

  bool holds(Id id, BlockView block);
  bool moved_whole(std::int64_t result);

  int file_;
  std::mutex mutex_;
  // A block's references; or kFree plus the next free place, where `used_` is the last.
  std::vector<std::uint32_t> counts_;
  Id used_ = 0;
  Id first_free_ = 0;
  std::array<Recent, 4096> recent_;  // By checksum. A place may since have been freed or reused.
  Result<> health_;
};

}  // namespace eplog::bench
