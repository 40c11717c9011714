// The waiting changes of some pages: lists of bytes, in chains of small blocks.
//
// There are millions of changes, and a start appends them all. A chain never has to be moved to
// grow, and leaves the heap no holes of odd sizes.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "format/page.h"

namespace eplog {

class ChangeLists {
  static constexpr std::uint32_t kPayloadBytes = 252;

  struct Block {
    std::array<std::byte, kPayloadBytes> bytes;
    std::uint32_t previous;  // In its list, or among the free ones.
  };

 public:
  class List {
   public:
    [[nodiscard]] std::uint32_t size() const { return size_; }
    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] std::uint64_t memory_bytes() const { return blocks() * sizeof(Block); }

   private:
    friend ChangeLists;

    [[nodiscard]] std::uint64_t blocks() const { return divide_up(size_, kPayloadBytes); }

    std::uint32_t size_ = 0;
    std::uint32_t last_ = 0;
  };

  void append(List& list, Bytes more);
  void clear(List& list);
  [[nodiscard]] Changes read(const List& list, std::uint32_t from = 0) const;

  // Whether so many blocks are free that the lists should be copied to a new one.
  [[nodiscard]] bool is_sparse() const { return free_blocks_ >= kSlabBlocks + used_blocks_ / 4; }

 private:
  static constexpr std::uint32_t kSlabBlocks = 32;
  using Slab = std::array<Block, kSlabBlocks>;

  [[nodiscard]] Block& block(std::uint32_t index) const {
    return (*slabs_[index / kSlabBlocks])[index % kSlabBlocks];
  }
  std::uint32_t take_block();

  std::vector<std::unique_ptr<Slab>> slabs_;
  std::uint32_t used_blocks_ = 0;
  std::uint32_t free_blocks_ = 0;  // Of those that have been used.
  std::uint32_t last_free_ = 0;
};

}  // namespace eplog
