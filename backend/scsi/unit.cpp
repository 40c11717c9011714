// Commands about the logical unit as a whole. tgt keeps the mode pages and the reservations.

#include "scsi/command_set.h"
#include "scsi/steps.h"

namespace eplog::scsi {

Checked<> leave_to_tgt(Task& task) {
  task.leave_to_tgt();
  return {};
}

Checked<> test_unit_ready(Task& task) { return task.disk().ready(); }

Checked<> request_sense(Task& task) {
  const Checked<> ready = task.disk().ready();
  Sense sense = ready ? Sense{} : ready.error();
  if (const std::uint16_t code = task.command().attention; code != 0) {
    sense = {SenseKey::unit_attention, code};
  }
  const bool descriptor_format = (task.cdb()[1] & 0x01) != 0;
  task.respond(encode(sense, descriptor_format), task.cdb()[4]);
  return {};
}

// The default self-test, which is all there is, passes if the array serves.
Checked<> send_diagnostic(Task& task) {
  constexpr std::uint8_t kSelfTest = 0x04;
  constexpr std::uint8_t kSelfTestCode = 0xe0;
  const ByteView cdb = task.cdb();
  if ((cdb[1] & (kSelfTestCode | kSelfTest)) != kSelfTest || field(cdb, 3, 2) != 0) {
    return refuse(kInvalidFieldInCdb);
  }
  return task.disk().ready();
}

// One host cannot stop a shared array, but it may take a stop to mean that its writes are safe.
Checked<> start_stop_unit(Task& task) {
  const std::uint8_t request = task.cdb()[4];
  const bool starts = (request & 0xf1) == 0x01;
  if (!starts && task.command().clearance < EPLOG_MAY_WRITE) {
    task.report_conflict();
    return {};
  }
  const bool stops = request == 0;
  const bool stands_by = (request & 0xf4) == 0x30;
  if (!stops && !stands_by) return leave_to_tgt(task);
  task.add({.operation = Operation::flush});
  return {};
}

// tgt would let a host that a persistent reservation keeps out lock out its holder in turn.
Checked<> reserve_unit(Task& task) {
  if (task.command().clearance == EPLOG_MAY_WRITE) return leave_to_tgt(task);
  task.report_conflict();
  return {};
}

// tgt would send a shorter buffer without filling it.
Checked<> read_capacity_10(Task& task) {
  constexpr std::size_t kAnswerBytes = 8;
  return task.in().size() < kAnswerBytes ? refuse(kInvalidTransferLength) : leave_to_tgt(task);
}

// tgt would accept any block descriptor.
Checked<> mode_select(Task& task) {
  constexpr std::size_t kBlockDescriptorBytes = 8;
  const bool is_short = cdb_length(task.cdb()[0]) == 6;
  const auto list = task.parameters(is_short ? task.cdb()[4] : field(task.cdb(), 7, 2));
  if (!list) return refuse(list.error());
  if (list->empty()) return {};
  const std::size_t header_bytes = is_short ? 4 : 8;
  if (list->size() < header_bytes) return refuse(kParameterListLengthError);

  if ((is_short ? field(*list, 3, 1) : field(*list, 6, 2)) != 0) {
    const ByteView descriptor = list->subspan(header_bytes);
    if (descriptor.size() < kBlockDescriptorBytes) return refuse(kParameterListLengthError);
    const std::uint64_t blocks = field(descriptor, 0, 4);
    const bool resizes = blocks != 0 && blocks != 0xffffffff && blocks != task.disk().blocks();
    if (resizes || field(descriptor, 5, 3) != task.disk().block_bytes) {
      return refuse(kInvalidParameter);
    }
  }
  return leave_to_tgt(task);
}

Checked<> flush_after_tgt(Task& task) {
  task.expect_out(task.out().size());
  task.add({.operation = Operation::flush});
  return {};
}

}  // namespace eplog::scsi
