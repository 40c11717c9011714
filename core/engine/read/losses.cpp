#include "engine/read/losses.h"

#include <fmt/core.h>

namespace eplog {

std::vector<Extent> Losses::extents() const {
  const Geometry& geometry = basics_.geometry;
  std::vector<Extent> extents;
  for (const ChunkRun& run : runs()) {
    const std::uint64_t offset = geometry.offset_of(run.first);
    extents.push_back(
        {offset, std::min(geometry.offset_of(run.end()), geometry.size_bytes) - offset});
  }
  return extents;
}

void Losses::report(ChunkNumber chunk) {
  if (!lost_.add(chunk)) return;
  const std::uint64_t offset = basics_.geometry.offset_of(chunk);
  if (on_loss_) return on_loss_(offset);
  basics_.health.report(
      {.kind = EventKind::data_lost,
       .message = fmt::format("the {} bytes at offset {} are damaged beyond repair; they fail to "
                              "read until they are rewritten",
                              basics_.geometry.chunk_bytes, offset)});
}

bool Losses::give_up_leaf(std::span<const ChunkNumber> chunks) {
  if (undecided()) fault_for_lost_members();
  if (!basics_.faulted()) report_leaf(chunks);
  return !basics_.faulted();
}

void Losses::report_leaf(std::span<const ChunkNumber> chunks) {
  const Geometry& geometry = basics_.geometry;
  bool is_news = false;
  for (const ChunkNumber chunk : chunks) {
    if (on_loss_) {
      report(chunk);
    } else if (lost_.add(chunk)) {
      is_news = true;
    }
  }
  if (!is_news) return;
  basics_.health.report(
      {.kind = EventKind::data_lost,
       .message =
           fmt::format("the map of {} bytes from offset {} is damaged beyond repair; "
                       "they fail to read until they are rewritten",
                       chunks.size() * geometry.chunk_bytes, geometry.offset_of(chunks.front()))});
}

Task<std::uint64_t> Losses::note_mended(const Directory& directory, const CodeWord& word) {
  std::uint64_t count = 0;
  for (const CodedChunk& coded : word.chunks) {
    if (coded.is_parity || !coded.position) continue;
    const ChunkNumber chunk = basics_.geometry.chunk_of(coded.stripe, *coded.position);
    if (coded.data && !lost_.contains(chunk)) continue;
    const StripeRun stripe{coded.stripe, 1};
    const PinnedStripes pinned = co_await directory.pin(stripe, Use::background);
    const Entry current = pinned.locate(chunk).version.entry;
    if (current.slot == kLostSlot || current.checksum != coded.checksum) continue;
    if (coded.data) {
      lost_.remove(chunk);
    } else {
      report(chunk);
      ++count;
    }
  }
  co_return count;
}

Task<> Losses::wait_until_decided() const {
  while (undecided() && !basics_.faulted()) {
    co_await basics_.health.wait(members_.seats_changed(), log_state_.changed());
  }
}

bool Losses::may_give_up(const Epoch& epoch, const Version* version) {
  if (!undecided()) return version == nullptr || !abandon_if_unflushed(epoch, *version);
  fault_for_lost_members();
  return false;
}

void Losses::fault_for_lost_members() {
  basics_.health.set_fault(
      {ErrorCode::faulted, fmt::format("recent writes are only on members that are lost: {}{}",
                                       members_.describe_lost(), members_.remedy())});
}

bool Losses::abandon_if_unflushed(const Epoch& epoch, const Version& version) {
  if (version.group == Version::kNoGroup) return false;
  const std::optional<Sequence> record = epoch.unflushed_record(epoch.groups[version.group]);
  if (!record) return false;
  abandoned_record_ = record;
  basics_.health.set_fault({ErrorCode::io, "an unflushed write was damaged during recovery"});
  return true;
}

}  // namespace eplog
