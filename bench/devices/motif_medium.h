// A medium that takes four bytes for a block that repeats a motif, and so holds terabytes of them.
// Any other block goes to a store. Either reads back exactly.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "devices/block_store.h"
#include "devices/medium.h"

namespace eplog::bench {

class MotifMedium : public Medium {
 public:
  // If it preallocates, it never takes more of the process's memory.
  MotifMedium(std::uint64_t size_bytes, std::shared_ptr<BlockStore> store, bool preallocate);
  MotifMedium(const MotifMedium&) = delete;
  MotifMedium& operator=(const MotifMedium&) = delete;
  ~MotifMedium() override;

  bool read(std::uint64_t offset, std::span<std::byte> into) override;
  bool write(std::uint64_t offset, std::span<const std::byte> data) override;
  void discard(std::uint64_t offset, std::uint64_t length) override;

 private:
  using Code = std::uint32_t;  // A motif, or kMotifs plus an id in the store.

  static constexpr std::uint64_t kPageBlocks = 16 << 10;
  using Page = std::array<Code, kPageBlocks>;

  bool read_block(std::uint64_t block, BlockSpan into);
  bool write_block(std::uint64_t block, BlockView data);
  [[nodiscard]] Code code_of(std::uint64_t block) const;
  void set_code(std::uint64_t block, Code code);

  std::shared_ptr<BlockStore> store_;
  std::vector<std::unique_ptr<Page>> pages_;  // Null stands for zeros.
};

}  // namespace eplog::bench
