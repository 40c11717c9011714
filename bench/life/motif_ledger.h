// Makes and judges data that drives can regenerate, in one byte of RAM for each 4 KiB block.
//
// A block repeats a motif that follows from its address and from how often it has been written.
// Steps must be whole blocks, the target must apply them in the order submitted, and no block may
// be read while it is being changed.
#pragma once

#include <cstdint>
#include <vector>

#include "devices/motif.h"
#include "run/verifier.h"

namespace eplog::bench {

class MotifLedger : public Verifier {
 public:
  // The span starts as zeros.
  explicit MotifLedger(std::uint64_t span_bytes) : versions_(span_bytes / kMotifBlockBytes) {}

  void begin(Entry& entry, const Step& step, std::span<std::byte> buffer) override;
  Result<> end(Entry& entry, std::span<const std::byte> buffer) override;

 private:
  [[nodiscard]] Motif motif_at(std::uint64_t block) const;

  std::vector<std::uint8_t> versions_;  // 0 if unmapped. 1 follows 255.
};

}  // namespace eplog::bench
