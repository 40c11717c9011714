// READ, the kinds of WRITE, and the commands about the cache.

#include <algorithm>
#include <limits>

#include "scsi/command_set.h"
#include "scsi/steps.h"

namespace eplog::scsi {
namespace {

constexpr std::uint64_t kNoLimit = std::numeric_limits<std::uint64_t>::max();

bool force_unit_access(ByteView cdb) { return cdb_length(cdb[0]) > 6 && (cdb[1] & 0x08) != 0; }

Checked<> copy_last_sector(Task& task) {
  const auto tail = task.in().last(task.in().size() % kSectorBytes);
  std::copy_n(task.notes().buffer.begin(), tail.size(), tail.begin());
  return {};
}

// For the writes that must have all their data.
Checked<> add_whole_write(Task& task, Operation operation, BlockRange range, std::uint64_t limit) {
  const Checked<Extent> extent = checked_extent(task, range, limit);
  if (!extent) return refuse(extent.error());
  const bool compares = operation == Operation::compare_and_write;
  const auto data = exact_data(task, compares ? 2 * extent->length : extent->length);
  if (!data) return refuse(data.error());
  if (extent->length == 0) return {};
  task.add({.operation = operation,
            .offset = extent->offset,
            .length = extent->length,
            .data = data->last(extent->length),
            .expected = data->first(compares ? extent->length : 0),
            .durable = force_unit_access(task.cdb())});
  return {};
}

}  // namespace

Checked<> read_blocks(Task& task) {
  const Checked<Extent> extent = checked_extent(task, block_range(task.cdb()), kMaxTransferBytes);
  if (!extent) return refuse(extent.error());
  task.expect_in(extent->length);
  // What the host reads with FUA must be what it would find after a power cut.
  if (force_unit_access(task.cdb())) task.add({.operation = Operation::flush});

  const std::uint64_t wanted = std::min<std::uint64_t>(extent->length, task.in().size());
  const std::uint64_t whole = wanted - wanted % kSectorBytes;
  if (whole > 0) {
    task.add({.operation = Operation::read,
              .offset = extent->offset,
              .length = whole,
              .into = std::as_writable_bytes(task.in().first(whole))});
    if (whole == wanted) task.lend_buffer();
  }
  if (whole < wanted) {
    task.notes().buffer.resize(kSectorBytes);
    task.add({.operation = Operation::read,
              .offset = extent->offset + whole,
              .length = kSectorBytes,
              .into = std::as_writable_bytes(std::span(task.notes().buffer))});
    task.then(copy_last_sector);
  }
  return {};
}

Checked<Extent> add_write(Task& task, bool durable) {
  Checked<Extent> extent = checked_extent(task, block_range(task.cdb()), kMaxTransferBytes);
  if (!extent || extent->length == 0) return extent;
  task.expect_out(extent->length);
  if (task.out().size() < extent->length) {
    // The residual tells the host how much is left unwritten, if it flagged the command as a write.
    const bool torn = task.out().size() % task.disk().block_bytes != 0;
    if (torn || !task.command().sends_data) return refuse(kInvalidTransferLength);
    extent->length = task.out().size();
    if (extent->length == 0) return extent;
  }
  task.add({.operation = Operation::write,
            .offset = extent->offset,
            .length = extent->length,
            .data = std::as_bytes(task.out().first(extent->length)),
            .durable = durable});
  return extent;
}

Checked<> write_blocks(Task& task) {
  const Checked<Extent> written = add_write(task, force_unit_access(task.cdb()));
  if (!written) return refuse(written.error());
  if (written->length > 0) task.lend_buffer();
  return {};
}

Checked<> write_atomic(Task& task) {
  const ByteView cdb = task.cdb();
  const std::uint64_t atomic_boundary = field(cdb, 10, 2);
  if (atomic_boundary != 0) return refuse(kInvalidFieldInCdb);
  return add_whole_write(task, Operation::write_atomic, {field(cdb, 2, 8), field(cdb, 12, 2)},
                         kMaxAtomicBytes);
}

Checked<> or_write(Task& task) {
  return add_whole_write(task, Operation::write_or, block_range(task.cdb()), kMaxTransferBytes);
}

Checked<> compare_and_write(Task& task) {
  const ByteView cdb = task.cdb();
  return add_whole_write(task, Operation::compare_and_write, {field(cdb, 2, 8), cdb[13]},
                         kMaxCompareBytes);
}

// Flushes everything, and before it answers, whatever the range and the IMMED bit say.
Checked<> synchronize_cache(Task& task) {
  const Checked<Extent> extent = checked_extent(task, block_range(task.cdb()), kNoLimit);
  if (!extent) return refuse(extent.error());
  task.add({.operation = Operation::flush});
  return {};
}

// There is no read cache. GOOD, unlike CONDITION MET, says that the blocks did not fit in it.
Checked<> pre_fetch(Task& task) {
  const Checked<Extent> extent = checked_extent(task, block_range(task.cdb()), kNoLimit);
  if (!extent) return refuse(extent.error());
  return {};
}

}  // namespace eplog::scsi
