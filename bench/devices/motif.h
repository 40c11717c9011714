// Blocks that one small number describes in full.
//
// A motif is a word of four bytes whose highest is zero. Parity is computed byte by byte, and that
// of zeros is zero. So if hosts write only chunks that repeat a motif, every parity chunk and log
// chunk repeats one too, whichever chunks it covers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>

namespace eplog::bench {

using Motif = std::uint32_t;

inline constexpr std::uint32_t kMotifs = 1 << 24;
inline constexpr std::size_t kMotifBlockBytes = 4096;

using BlockView = std::span<const std::byte, kMotifBlockBytes>;
using BlockSpan = std::span<std::byte, kMotifBlockBytes>;

inline void repeat_motif(Motif motif, BlockSpan block) {
  std::memcpy(block.data(), &motif, sizeof motif);
  for (std::size_t done = sizeof motif; done < block.size(); done *= 2) {
    std::memcpy(block.data() + done, block.data(), done);
  }
}

inline std::optional<Motif> motif_of(BlockView block) {
  Motif motif = 0;
  std::memcpy(&motif, block.data(), sizeof motif);
  const bool repeats =
      std::memcmp(block.data(), block.data() + sizeof motif, block.size() - sizeof motif) == 0;
  return repeats && motif < kMotifs ? std::optional(motif) : std::nullopt;
}

}  // namespace eplog::bench
