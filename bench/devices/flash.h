// A page-mapped flash translation layer with greedy garbage collection and no wear levelling, with
// the parameters of the EPLog paper's simulator. It keeps no data and only counts.
#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

namespace eplog::bench {

struct FlashWear {
  std::uint64_t collections = 0;  // Blocks erased.
  std::uint64_t moved_pages = 0;  // Valid pages copied out of them.
};

class Flash {
 public:
  static constexpr std::uint64_t kPageBytes = 4096;
  static constexpr std::uint32_t kBlockPages = 64;
  static constexpr unsigned kOverProvisionedPercent = 15;
  static constexpr unsigned kMinCleanPercent = 5;

  // An empty drive that has been used: its blocks must be erased before they are written. A new one
  // would take a first filling for free, which exaggerates the lead of whoever writes less.
  explicit Flash(std::uint64_t size_bytes);

  void write(std::uint64_t offset, std::uint64_t length);    // Programs every page it touches.
  void discard(std::uint64_t offset, std::uint64_t length);  // Frees the pages it covers whole.

  [[nodiscard]] const FlashWear& wear() const { return wear_; }
  [[nodiscard]] std::uint64_t unused_bytes() const;  // Never written, or discarded since.

 private:
  static constexpr std::uint64_t kNone = ~std::uint64_t{0};

  void program(std::uint64_t page);
  void invalidate(std::uint64_t page);
  void collect();

  std::vector<std::uint64_t> places_;  // Of each logical page.
  std::vector<std::uint64_t> owners_;  // Of each physical page.
  std::vector<std::uint32_t> valid_pages_;
  std::set<std::pair<std::uint32_t, std::uint64_t>> full_blocks_;  // By their valid pages.
  std::vector<std::uint64_t> clean_blocks_;
  std::uint64_t min_clean_blocks_;
  std::uint64_t next_place_ = 0;  // In the open block; none is open if this is a block's start.
  FlashWear wear_;
};

}  // namespace eplog::bench
