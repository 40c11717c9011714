#include "run/contents_ledger.h"

#include <fmt/core.h>

namespace eplog::bench {

static_assert(kRecordedChunkBytes == kMotifBlockBytes);

void ContentsLedger::begin(Entry& entry, const Step& step, std::span<std::byte> buffer) {
  entry.step = step;
  if (step.operation != Operation::write) return;
  for (std::size_t index = 0; index < step.length / kRecordedChunkBytes; ++index) {
    Motif& motif = motifs_.at(step.offset / kRecordedChunkBytes + index);
    const char letter = step.contents.empty() ? kNewContents : step.contents[index];
    if (letter == kNewContents) motif = other_than(motif);
    if (letter == kZeros) motif = 0;
    repeat_motif(motif, buffer.subspan(index * kRecordedChunkBytes).first<kMotifBlockBytes>());
  }
}

Result<> ContentsLedger::end(Entry& entry, std::span<const std::byte> buffer) {
  if (entry.step.operation != Operation::read) return {};
  for (std::uint64_t at = 0; at < entry.step.length; at += kRecordedChunkBytes) {
    const std::uint64_t chunk = (entry.step.offset + at) / kRecordedChunkBytes;
    if (motif_of(buffer.subspan(at).first<kMotifBlockBytes>()) != motifs_.at(chunk)) {
      return failure(ErrorCode::damaged,
                     fmt::format("wrong data: chunk {} is not what was last written", chunk));
    }
  }
  return {};
}

Motif ContentsLedger::other_than(Motif old) {
  do {
    latest_ = latest_ % (kMotifs - 1) + 1;
  } while (latest_ == old);
  return latest_;
}

}  // namespace eplog::bench
