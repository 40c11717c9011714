// VERIFY and WRITE AND VERIFY. Both read the blocks, which checks them against their checksums.

#include <algorithm>
#include <cstring>

#include "scsi/steps.h"

namespace eplog::scsi {
namespace {

// Bounds the memory of a command, and the time for which a comparison holds up tgtd.
constexpr std::uint64_t kVerifyStepBytes = 256 << 10;

enum class ByteCheck : std::uint8_t { none, all_blocks, reserved, one_block };

ByteCheck byte_check(ByteView cdb) { return static_cast<ByteCheck>(cdb[1] >> 1 & 3); }

Checked<> compare_step(Task& task) {
  const Task::Notes& notes = task.notes();
  const std::size_t block_bytes = task.disk().block_bytes;
  const bool repeated = byte_check(task.cdb()) == ByteCheck::one_block;
  for (std::size_t at = 0; at < notes.buffer.size(); at += block_bytes) {
    const std::size_t sent_at = repeated ? 0 : notes.done_bytes + at;
    const ByteView sent = task.out().subspan(sent_at, block_bytes);
    const ByteView stored = ByteView(notes.buffer).subspan(at, block_bytes);
    if (std::memcmp(sent.data(), stored.data(), block_bytes) == 0) continue;
    return refuse(
        kMiscompare.at(sent_at + (std::ranges::mismatch(sent, stored).in1 - sent.begin())));
  }
  return {};
}

// Checks the step in the buffer, which is empty at first, and reads the next.
Checked<> verify_next_step(Task& task) {
  if (byte_check(task.cdb()) != ByteCheck::none) {
    if (Checked<> same = compare_step(task); !same) return same;
  }
  Task::Notes& notes = task.notes();
  notes.done_bytes += notes.buffer.size();
  notes.buffer.resize(std::min(kVerifyStepBytes, notes.whole.length - notes.done_bytes));
  if (notes.buffer.empty()) return {};
  task.add({.operation = Operation::read,
            .offset = notes.whole.offset + notes.done_bytes,
            .length = notes.buffer.size(),
            .into = std::as_writable_bytes(std::span(notes.buffer))});
  task.then(verify_next_step);
  return {};
}

}  // namespace

Checked<> verify(Task& task) {
  const ByteCheck check = byte_check(task.cdb());
  if (check == ByteCheck::reserved) return refuse(kInvalidFieldInCdb);
  const Checked<Extent> extent = checked_extent(task, block_range(task.cdb()), kMaxTransferBytes);
  if (!extent) return refuse(extent.error());
  if (extent->length == 0) return {};
  if (check != ByteCheck::none) {
    const bool repeated = check == ByteCheck::one_block;
    const auto data = exact_data(task, repeated ? task.disk().block_bytes : extent->length);
    if (!data) return refuse(data.error());
  }
  task.notes().whole = *extent;
  return verify_next_step(task);
}

Checked<> write_and_verify(Task& task) {
  if (byte_check(task.cdb()) > ByteCheck::all_blocks) return refuse(kInvalidFieldInCdb);
  const Checked<Extent> written = add_write(task, /*durable=*/true);
  if (!written) return refuse(written.error());
  task.notes().whole = *written;
  task.then(verify_next_step);
  return {};
}

}  // namespace eplog::scsi
