// Makes the contents that a recording asks for, and judges every read.
//
// New contents are the next motif, so drives in RAM can regenerate them, and no two of 16 million
// chunks are alike. Steps must be whole chunks, the target must apply overlapping writes in
// the order submitted, and no chunk may be read while it is being written.
#pragma once

#include <vector>

#include "devices/motif.h"
#include "run/verifier.h"

namespace eplog::bench {

class ContentsLedger : public Verifier {
 public:
  // The span starts as zeros.
  explicit ContentsLedger(std::uint64_t span_bytes) : motifs_(span_bytes / kRecordedChunkBytes) {}

  void begin(Entry& entry, const Step& step, std::span<std::byte> buffer) override;
  Result<> end(Entry& entry, std::span<const std::byte> buffer) override;

 private:
  Motif other_than(Motif old);

  std::vector<Motif> motifs_;
  Motif latest_ = 0;
};

}  // namespace eplog::bench
