// The first step of each command. command_set.cpp has checked reservations, readiness and write
// protection before one runs.
#pragma once

#include <cstdint>

#include "scsi/task.h"

namespace eplog::scsi {

// addressing.cpp
// The blocks that a CDB of the usual layout for its length names.
struct BlockRange {
  std::uint64_t lba = 0;
  std::uint64_t count = 0;
};
BlockRange block_range(ByteView cdb);
// Checks that the blocks start on the disk, end on it and are within the limit, and that the CDB
// asks for no protection information.
Checked<Extent> checked_extent(const Task& task, BlockRange range, std::uint64_t max_bytes);
// The data of a command that makes no sense with more or less than `bytes` of it.
Checked<std::span<const std::byte>> exact_data(Task& task, std::uint64_t bytes);

// read_write.cpp
Checked<> read_blocks(Task& task);
Checked<> write_blocks(Task& task);
Checked<> write_atomic(Task& task);
Checked<> or_write(Task& task);
Checked<> compare_and_write(Task& task);
Checked<> synchronize_cache(Task& task);
Checked<> pre_fetch(Task& task);
// Adds the write of as much of the CDB's range as the host sent, and returns that range.
Checked<Extent> add_write(Task& task, bool durable);

// verify.cpp
Checked<> verify(Task& task);
Checked<> write_and_verify(Task& task);

// provisioning.cpp
Checked<> write_same(Task& task);
Checked<> unmap(Task& task);
Checked<> get_lba_status(Task& task);

// copy.cpp
Checked<> extended_copy(Task& task);
Checked<> receive_copy_status(Task& task);
Checked<> receive_copy_parameters(Task& task);

// inquiry.cpp
Checked<> inquiry(Task& task);

// unit.cpp
Checked<> leave_to_tgt(Task& task);
Checked<> test_unit_ready(Task& task);
Checked<> request_sense(Task& task);
Checked<> send_diagnostic(Task& task);
Checked<> start_stop_unit(Task& task);
Checked<> reserve_unit(Task& task);
Checked<> read_capacity_10(Task& task);
Checked<> mode_select(Task& task);
// Ends a command that tgt has performed with a flush.
Checked<> flush_after_tgt(Task& task);

// report_opcodes.cpp
Checked<> report_supported_opcodes(Task& task);

}  // namespace eplog::scsi
