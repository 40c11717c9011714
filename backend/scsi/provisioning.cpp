// Thin provisioning: WRITE SAME, UNMAP and GET LBA STATUS.

#include <algorithm>
#include <array>

#include "scsi/command_set.h"
#include "scsi/steps.h"

namespace eplog::scsi {
namespace {

// UNMAP's list and GET LBA STATUS's have one layout: a header, then an LBA and a count each.
constexpr std::size_t kListHeaderBytes = 8;
constexpr std::size_t kDescriptorBytes = 16;

// Bounds the work of one GET LBA STATUS. The host asks again from where the answer ends.
constexpr unsigned kMaxProbes = 64;

Checked<> record_run(Task& task);

void probe_next_run(Task& task) {
  const Task::Notes& notes = task.notes();
  task.add({.operation = Operation::probe,
            .offset = notes.whole.offset + notes.done_bytes,
            .length = notes.whole.length - notes.done_bytes});
  task.then(record_run);
}

Checked<> record_run(Task& task) {
  Task::Notes& notes = task.notes();
  Bytes& list = notes.buffer;
  const Request& probe = notes.last;
  const std::uint64_t block_bytes = task.disk().block_bytes;
  const std::uint8_t deallocated = probe.mapped || !task.disk().settings.thin ? 0 : 1;

  if (list.size() == kListHeaderBytes || list[list.size() - 4] != deallocated) {
    list.resize(list.size() + kDescriptorBytes);
    set_field(list, list.size() - kDescriptorBytes, 8, probe.offset / block_bytes);
  }
  const auto run = std::span(list).last(kDescriptorBytes);
  set_field(run, 8, 4, probe.position / block_bytes - field(run, 0, 8));
  run[12] = deallocated;
  notes.done_bytes = probe.position - notes.whole.offset;

  const std::uint64_t allocation_length = field(task.cdb(), 10, 4);
  const bool has_room = list.size() + kDescriptorBytes <= allocation_length;
  if (has_room && notes.done_bytes < notes.whole.length && ++notes.rounds < kMaxProbes) {
    probe_next_run(task);
  } else {
    set_field(list, 0, 4, list.size() - 4);
    task.respond(list, allocation_length);
  }
  return {};
}

}  // namespace

Checked<> write_same(Task& task) {
  constexpr std::uint8_t kAnchorAndObsolete = 0x16;
  constexpr std::uint8_t kUnmapBit = 0x08;
  constexpr std::uint8_t kNoDataOut = 0x01;
  const ByteView cdb = task.cdb();
  const Disk& disk = task.disk();
  const bool no_data = (cdb[1] & kNoDataOut) != 0;
  if ((cdb[1] & kAnchorAndObsolete) != 0 || (no_data && cdb_length(cdb[0]) != 16) ||
      ((cdb[1] & kUnmapBit) != 0 && !disk.settings.thin)) {
    return refuse(kInvalidFieldInCdb);
  }

  const BlockRange range = block_range(cdb);
  if (range.count == 0) return refuse(kInvalidFieldInCdb);  // It would mean "to the end".
  const Checked<Extent> extent = checked_extent(task, range, kMaxWriteSameBytes);
  if (!extent) return refuse(extent.error());
  const auto block = exact_data(task, no_data ? 0 : disk.block_bytes);
  if (!block) return refuse(block.error());

  // Where every block is reported as mapped, no host can tell that its zeros were not stored.
  static constexpr std::array<std::byte, kSectorBytes> kZeros{};
  task.add({.operation = Operation::write_same,
            .offset = extent->offset,
            .length = extent->length,
            .data = no_data ? kZeros : *block,
            .stores_zeros = (cdb[1] & kUnmapBit) == 0 && disk.settings.thin});
  return {};
}

Checked<> unmap(Task& task) {
  constexpr std::uint8_t kAnchor = 0x01;
  if ((task.cdb()[1] & kAnchor) != 0) return refuse(kInvalidFieldInCdb);
  const Checked<ByteView> list = task.parameters(field(task.cdb(), 7, 2));
  if (!list) return refuse(list.error());
  if (list->empty()) return {};
  if (list->size() < kListHeaderBytes || field(*list, 2, 2) > list->size() - kListHeaderBytes) {
    return refuse(kParameterListLengthError);
  }
  const std::size_t count = field(*list, 2, 2) / kDescriptorBytes;
  if (count > kMaxUnmapDescriptors) return refuse(kInvalidParameter);

  std::uint64_t total_bytes = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const ByteView descriptor = list->subspan(kListHeaderBytes + i * kDescriptorBytes);
    const auto extent = task.disk().extent(field(descriptor, 0, 8), field(descriptor, 8, 4));
    if (!extent) return refuse(extent.error());
    total_bytes += extent->length;
    if (total_bytes > kMaxUnmapListBytes) return refuse(kInvalidParameter);
    if (extent->length == 0) continue;
    task.add({.operation = Operation::unmap, .offset = extent->offset, .length = extent->length});
  }
  return {};
}

Checked<> get_lba_status(Task& task) {
  const Disk& disk = task.disk();
  const std::uint64_t lba = field(task.cdb(), 2, 8);
  if (lba >= disk.blocks()) return refuse(kLbaOutOfRange);
  // So that no run, however merged, overflows its descriptor.
  const std::uint64_t count = std::min<std::uint64_t>(disk.blocks() - lba, std::uint64_t{1} << 31);
  task.notes().whole = *disk.extent(lba, count);
  task.notes().buffer.resize(kListHeaderBytes);
  probe_next_run(task);
  return {};
}

}  // namespace eplog::scsi
