// A set of segments, as bits. It takes memory only up to its highest member.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "format/types.h"

namespace eplog {

class SegmentSet {
 public:
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] std::uint64_t memory_bytes() const { return words_.capacity() * sizeof(Mask); }
  [[nodiscard]] bool contains(std::uint64_t segment) const {
    return (word(segment / 64) & bit(segment % 64)) != 0;
  }

  void assign(std::uint64_t segment, bool is_member) {
    if (contains(segment) == is_member) return;
    if (segment / 64 >= words_.size()) words_.resize(segment / 64 + 1);
    words_[segment / 64] ^= bit(segment % 64);
    size_ = is_member ? size_ + 1 : size_ - 1;
  }

  // The first member from `from` on, going round. There must be one.
  [[nodiscard]] std::uint64_t next(std::uint64_t from) const {
    std::uint64_t index = from / 64;
    Mask found = word(index) & ~first_bits(from % 64);
    while (found == 0) {
      index = index + 1 < words_.size() ? index + 1 : 0;
      found = words_[index];
    }
    return 64 * index + std::countr_zero(found);
  }

  [[nodiscard]] std::uint64_t next_outside(std::uint64_t from) const {
    std::uint64_t index = from / 64;
    Mask found = ~word(index) & ~first_bits(from % 64);
    while (found == 0) found = ~word(++index);
    return 64 * index + std::countr_zero(found);
  }

 private:
  [[nodiscard]] Mask word(std::uint64_t index) const {
    return index < words_.size() ? words_[index] : 0;
  }

  std::vector<Mask> words_;
  std::uint64_t size_ = 0;
};

}  // namespace eplog
