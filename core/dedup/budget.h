// How a deduplicated LUN divides the RAM that it is granted.
#pragma once

#include "dedup/layout.h"

namespace eplog::dedup {

inline constexpr std::uint64_t kMostActiveRequests = 1024;

struct Budget {
  // With less, the LUN cannot run.
  static Budget least(const Layout& layout, const DedupOptions& options, bool read_only);
  // More is of no use.
  static Budget ample(const Layout& layout, const DedupOptions& options, bool read_only);
  // `bytes` covers the least.
  static Budget within(std::uint64_t bytes, const Layout& layout, const DedupOptions& options,
                       bool read_only);

  [[nodiscard]] std::uint64_t bytes() const {
    return working_bytes + table_bytes + index_bytes + counts_bytes + map_bytes;
  }

  std::uint64_t working_bytes = 0;  // Buffers and pinned pages, with every request at its worst.
  std::uint64_t table_bytes = 0;    // What is kept for each place and each page.
  std::uint64_t index_bytes = 0;
  std::uint64_t counts_bytes = 0;
  std::uint64_t map_bytes = 0;
};

}  // namespace eplog::dedup
