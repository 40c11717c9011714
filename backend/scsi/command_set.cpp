#include "scsi/command_set.h"

#include <algorithm>

#include "scsi/steps.h"

namespace eplog::scsi {
namespace {

using Usage = decltype(CommandType::usage);

constexpr int kAny = CommandType::kNoAction;
constexpr std::uint8_t kAll = 0xff;

// The usage of a CDB with an LBA and a count in their usual places.
constexpr Usage blocks_10(std::uint8_t flags) {
  return {flags, kAll, kAll, kAll, kAll, 0, kAll, kAll};
}
constexpr Usage blocks_12(std::uint8_t flags) {
  return {flags, kAll, kAll, kAll, kAll, kAll, kAll, kAll, kAll};
}
constexpr Usage blocks_16(std::uint8_t flags, std::uint32_t count = 0xffffffff) {
  Usage usage{flags, kAll, kAll, kAll, kAll, kAll, kAll, kAll, kAll};
  for (std::size_t i = 12; i > 8; --i, count >>= 8) usage[i] = static_cast<std::uint8_t>(count);
  return usage;
}

constexpr std::uint8_t kDpoFua = 0x18;
constexpr Usage kBlocks6{0x1f, kAll, kAll, kAll};
constexpr Usage kReserveIn{0, 0, 0, 0, 0, 0, kAll, kAll};
constexpr Usage kReserveOut{0, kAll, 0, 0, kAll, kAll, kAll, kAll};
constexpr Usage kLengthOnly16{0, 0, 0, 0, 0, 0, 0, 0, 0, kAll, kAll, kAll, kAll};

constexpr auto kCommandSet = std::to_array<CommandType>({
    {0x00, kAny, Need::query, test_unit_ready, {}},
    {0x03, kAny, Need::nothing, request_sense, {0x01, 0, 0, kAll}},
    {0x08, kAny, Need::read, read_blocks, kBlocks6},
    {0x0a, kAny, Need::write, write_blocks, kBlocks6},
    {0x12, kAny, Need::nothing, inquiry, {0x01, kAll, kAll, kAll}},
    {0x15, kAny, Need::query, mode_select, {0x11, 0, 0, kAll}},
    {0x16, kAny, Need::query, reserve_unit, {}},
    {0x17, kAny, Need::nothing, leave_to_tgt, {}},                      // RELEASE(6)
    {0x1a, kAny, Need::query, leave_to_tgt, {0x08, kAll, kAll, kAll}},  // MODE SENSE(6)
    {0x1b, kAny, Need::query, start_stop_unit, {0, 0, 0, 0xf7}},
    {0x1d, kAny, Need::query, send_diagnostic, {0x04}},
    {0x1e, kAny, Need::query, leave_to_tgt, {0, 0, 0, 0x03}},  // PREVENT ALLOW MEDIUM REMOVAL
    {0x25, kAny, Need::nothing, read_capacity_10, {}},
    {0x28, kAny, Need::read, read_blocks, blocks_10(kDpoFua)},
    {0x2a, kAny, Need::write, write_blocks, blocks_10(kDpoFua)},
    {0x2e, kAny, Need::write, write_and_verify, blocks_10(0x12)},
    {0x2f, kAny, Need::read, verify, blocks_10(0x16)},
    {0x34, kAny, Need::read, pre_fetch, blocks_10(0x02)},
    {0x35, kAny, Need::flush, synchronize_cache, blocks_10(0)},
    {0x41, kAny, Need::write, write_same, blocks_10(0x08)},
    {0x42, kAny, Need::unmap, unmap, {0, 0, 0, 0, 0, 0, kAll, kAll}},
    {0x55, kAny, Need::query, mode_select, {0x11, 0, 0, 0, 0, 0, kAll, kAll}},
    {0x5a, kAny, Need::query, leave_to_tgt, {0x08, kAll, kAll, 0, 0, 0, kAll, kAll}},  // MODE SENSE
    {0x5e, 0x00, Need::query, leave_to_tgt, kReserveIn},                               // READ KEYS
    {0x5e, 0x01, Need::query, leave_to_tgt, kReserveIn},   // READ RESERVATION
    {0x5e, 0x02, Need::query, leave_to_tgt, kReserveIn},   // REPORT CAPABILITIES
    {0x5f, 0x00, Need::query, leave_to_tgt, kReserveOut},  // REGISTER
    {0x5f, 0x01, Need::query, leave_to_tgt, kReserveOut},  // RESERVE
    {0x5f, 0x02, Need::query, leave_to_tgt, kReserveOut},  // RELEASE
    {0x5f, 0x03, Need::query, leave_to_tgt, kReserveOut},  // CLEAR
    {0x5f, 0x04, Need::query, leave_to_tgt, kReserveOut},  // PREEMPT
    {0x5f, 0x06, Need::query, leave_to_tgt, kReserveOut},  // REGISTER AND IGNORE EXISTING KEY
    {0x83, 0x00, Need::write, extended_copy, kLengthOnly16},
    {0x84,
     0x00,
     Need::query,
     receive_copy_status,
     {0, kAll, 0, 0, 0, 0, 0, 0, 0, kAll, kAll, kAll, kAll}},
    {0x84, 0x03, Need::query, receive_copy_parameters, kLengthOnly16},
    {0x88, kAny, Need::read, read_blocks, blocks_16(kDpoFua)},
    {0x89, kAny, Need::write, compare_and_write, blocks_16(kDpoFua, 0xff)},
    {0x8a, kAny, Need::write, write_blocks, blocks_16(kDpoFua)},
    {0x8b, kAny, Need::write, or_write, blocks_16(kDpoFua)},
    {0x8e, kAny, Need::write, write_and_verify, blocks_16(0x12)},
    {0x8f, kAny, Need::read, verify, blocks_16(0x16)},
    {0x90, kAny, Need::read, pre_fetch, blocks_16(0x02)},
    {0x91, kAny, Need::flush, synchronize_cache, blocks_16(0)},
    {0x93, kAny, Need::write, write_same, blocks_16(0x09)},
    {0x9c, kAny, Need::write, write_atomic, blocks_16(kDpoFua, 0xffff)},
    {0x9e, 0x10, Need::nothing, leave_to_tgt, kLengthOnly16},  // READ CAPACITY(16)
    {0x9e, 0x12, Need::read, get_lba_status, blocks_16(0)},
    // REPORT LUNS
    {0xa0, kAny, Need::nothing, leave_to_tgt, {0, kAll, 0, 0, 0, kAll, kAll, kAll, kAll}},
    {0xa3,
     0x0c,
     Need::nothing,
     report_supported_opcodes,
     {0, 0x87, kAll, kAll, kAll, kAll, kAll, kAll, kAll}},
    {0xa8, kAny, Need::read, read_blocks, blocks_12(kDpoFua)},
    {0xaa, kAny, Need::write, write_blocks, blocks_12(kDpoFua)},
    {0xae, kAny, Need::write, write_and_verify, blocks_12(0x12)},
    {0xaf, kAny, Need::read, verify, blocks_12(0x16)},
});
static_assert(std::ranges::is_sorted(kCommandSet, {}, &CommandType::opcode));

eplog_clearance clearance_for(Need need) {
  switch (need) {
    case Need::nothing:
      return EPLOG_MAY_IDENTIFY;
    case Need::query:
      return EPLOG_MAY_QUERY;
    case Need::read:
      return EPLOG_MAY_READ;
    default:
      return EPLOG_MAY_WRITE;
  }
}

Checked<const CommandType*> identify_command(const Task& task) {
  const auto types = command_types(task.cdb()[0]);
  if (types.empty() || !types[0].is_offered_by(task.disk())) return refuse(kInvalidOpcode);
  for (const CommandType& type : types) {
    if (type.service_action == kAny || type.service_action == (task.cdb()[1] & 0x1f)) return &type;
  }
  return refuse(kInvalidFieldInCdb);
}

}  // namespace

std::span<const CommandType> command_set() { return kCommandSet; }

std::span<const CommandType> command_types(std::uint8_t opcode) {
  const auto found = std::ranges::equal_range(kCommandSet, opcode, {}, &CommandType::opcode);
  return {found.begin(), found.end()};
}

Checked<> dispatch(Task& task) {
  const Checked<const CommandType*> type = identify_command(task);
  if (!type) return refuse(type.error());
  const Need need = (*type)->need;
  if (task.command().clearance < clearance_for(need)) {
    task.report_conflict();
    return {};
  }
  if (need >= Need::read) {
    if (Checked<> ready = task.disk().ready(); !ready) return ready;
  }
  if (need >= Need::write && task.disk().settings.write_protected) return refuse(kWriteProtected);
  return (*type)->first_step(task);
}

}  // namespace eplog::scsi
