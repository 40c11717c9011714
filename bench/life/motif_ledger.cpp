#include "life/motif_ledger.h"

#include <fmt/core.h>

#include <algorithm>

namespace eplog::bench {

void MotifLedger::begin(Entry& entry, const Step& step, std::span<std::byte> buffer) {
  entry.step = step;
  const std::uint64_t first = step.offset / kMotifBlockBytes;
  const auto versions = std::span(versions_).subspan(first, step.length / kMotifBlockBytes);
  if (step.operation == Operation::unmap) std::ranges::fill(versions, 0);
  if (step.operation != Operation::write) return;
  for (std::size_t index = 0; index < versions.size(); ++index) {
    versions[index] = static_cast<std::uint8_t>(versions[index] % 255 + 1);
    repeat_motif(motif_at(first + index),
                 buffer.subspan(index * kMotifBlockBytes).first<kMotifBlockBytes>());
  }
}

Result<> MotifLedger::end(Entry& entry, std::span<const std::byte> buffer) {
  if (entry.step.operation != Operation::read) return {};
  for (std::uint64_t at = 0; at < entry.step.length; at += kMotifBlockBytes) {
    const std::uint64_t offset = entry.step.offset + at;
    if (motif_of(buffer.subspan(at).first<kMotifBlockBytes>()) !=
        motif_at(offset / kMotifBlockBytes)) {
      return failure(ErrorCode::damaged,
                     fmt::format("the block at offset {} is not what was last written", offset));
    }
  }
  return {};
}

// A written block is never zeros, and no two of its 255 versions are alike.
Motif MotifLedger::motif_at(std::uint64_t block) const {
  const Motif version = versions_[block];
  if (version == 0) return 0;
  const auto address = static_cast<Motif>(block * 0x9e3779b97f4a7c15 >> 40U);
  return 1 + (address + version * 0x10101) % (kMotifs - 1);
}

}  // namespace eplog::bench
