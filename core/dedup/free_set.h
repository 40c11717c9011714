// A set of the numbers below a bound, which finds its lowest member in a few steps.
#pragma once

#include <eplog/async/buffer.h>

#include <bit>
#include <cstdint>
#include <vector>

namespace eplog::dedup {

class FreeSet {
 public:
  // Starts with every number in it.
  explicit FreeSet(std::uint64_t bound) : bound_(bound) { fill(); }

  void fill() {
    std::uint64_t bound = size_ = bound_;
    levels_.clear();
    do {
      std::vector<std::uint64_t>& words = levels_.emplace_back(divide_up(bound, 64), UINT64_MAX);
      if (bound % 64 != 0) words.back() = bit(bound) - 1;
      bound = words.size();
    } while (bound > 1);
  }

  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool contains(std::uint64_t number) const {
    return (levels_[0][number / 64] & bit(number)) != 0;
  }

  // The set is not empty.
  [[nodiscard]] std::uint64_t lowest() const {
    std::uint64_t number = 0;
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      number = number * 64 + std::countr_zero((*level)[number]);
    }
    return number;
  }

  void assign(std::uint64_t number, bool member) {
    if (contains(number) == member) return;
    size_ = member ? size_ + 1 : size_ - 1;
    for (std::vector<std::uint64_t>& words : levels_) {
      const std::uint64_t others = words[number / 64] & ~bit(number);
      words[number / 64] ^= bit(number);
      if (others != 0) break;
      number /= 64;
    }
  }

 private:
  static std::uint64_t bit(std::uint64_t number) { return std::uint64_t{1} << number % 64; }

  std::uint64_t bound_;
  std::uint64_t size_ = 0;
  // A bit in one level says that a word of the level before is not zero.
  std::vector<std::vector<std::uint64_t>> levels_;
};

}  // namespace eplog::dedup
