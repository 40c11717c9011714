// REPORT SUPPORTED OPERATION CODES. Linux asks it before it uses WRITE SAME and WRITE ATOMIC.

#include <algorithm>

#include "scsi/command_set.h"
#include "scsi/steps.h"

namespace eplog::scsi {
namespace {

enum class Reporting : std::uint8_t { all, by_opcode, by_service_action, by_either };

// Without the pointer, hosts take this for a refusal of the command itself.
constexpr Sense kBadReporting = kInvalidFieldInCdb.in_byte(2);

bool has_action(const CommandType& type) { return type.service_action != CommandType::kNoAction; }

// It names no timeouts.
void append_timeouts(Bytes& data) {
  data.resize(data.size() + 12);
  set_field(data, data.size() - 12, 2, 10);
}

Bytes describe_all(const Disk& disk, bool timeouts) {
  Bytes data(4);
  for (const CommandType& type : command_set()) {
    if (!type.is_offered_by(disk)) continue;
    std::array<std::uint8_t, 8> descriptor{type.opcode};
    if (has_action(type)) set_field(descriptor, 2, 2, type.service_action);
    descriptor[5] = (timeouts ? 0x02 : 0) | (has_action(type) ? 0x01 : 0);
    set_field(descriptor, 6, 2, cdb_length(type.opcode));
    append(data, descriptor);
    if (timeouts) append_timeouts(data);
  }
  set_field(data, 0, 4, data.size() - 4);
  return data;
}

Bytes describe(const CommandType& type, bool timeouts) {
  constexpr std::uint8_t kSupported = 0x03;
  const std::size_t length = cdb_length(type.opcode);
  Bytes data(4 + length);
  data[1] = kSupported | (timeouts ? 0x80 : 0);
  set_field(data, 2, 2, length);
  data[4] = type.opcode;
  std::copy_n(type.usage.begin(), length - 2, data.begin() + 5);
  if (has_action(type)) data[5] |= static_cast<std::uint8_t>(type.service_action);
  if (timeouts) append_timeouts(data);
  return data;
}

Checked<Bytes> describe_one(const Task& task, Reporting reporting, bool timeouts) {
  constexpr std::uint8_t kNotSupported = 0x01;
  const int action = static_cast<int>(field(task.cdb(), 4, 2));
  for (const CommandType& type : command_types(task.cdb()[3])) {
    if (reporting == (has_action(type) ? Reporting::by_opcode : Reporting::by_service_action)) {
      return refuse(kBadReporting);
    }
    const bool matches =
        reporting == Reporting::by_opcode || action == (has_action(type) ? type.service_action : 0);
    if (matches && type.is_offered_by(task.disk())) return describe(type, timeouts);
  }
  return Bytes{0, kNotSupported, 0, 0};
}

}  // namespace

Checked<> report_supported_opcodes(Task& task) {
  const ByteView cdb = task.cdb();
  const bool timeouts = (cdb[2] & 0x80) != 0;
  const auto reporting = static_cast<Reporting>(cdb[2] & 0x07);
  if (reporting > Reporting::by_either) return refuse(kBadReporting);
  const Checked<Bytes> data = reporting == Reporting::all ? describe_all(task.disk(), timeouts)
                                                          : describe_one(task, reporting, timeouts);
  if (!data) return refuse(data.error());
  task.respond(*data, field(cdb, 6, 4));
  return {};
}

}  // namespace eplog::scsi
