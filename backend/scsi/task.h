// One SCSI command on its way through the array.
//
// A command runs as steps. A step refuses the command, or adds requests and perhaps names the next
// step, which runs once they have all succeeded. A step that adds no request is the last.
//
// Only a first step may add requests that change data. The array orders changes as they are
// submitted, so a command from a dead connection can never overtake a later one.
#pragma once

#include <eplog/request.h>

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "bridge.h"
#include "scsi/buffer_loan.h"
#include "scsi/disk.h"
#include "scsi/fields.h"
#include "scsi/sense.h"

namespace eplog::scsi {

enum class ScsiStatus : std::uint8_t {
  good = 0x00,
  check_condition = 0x02,
  reservation_conflict = 0x18,
};

class Task;
using Step = Checked<> (*)(Task&);

class Task {
 public:
  explicit Task(Disk& disk) : disk_(&disk) {}

  // For whoever drives the task. It can be reused once it has no requests.
  void begin(const eplog_command& command, Step first);
  [[nodiscard]] std::span<Request> requests() { return requests_; }
  // Counts one request as handed back. After the last it runs the next step and returns true.
  bool hand_back();
  [[nodiscard]] bool is_left_to_tgt() const { return left_to_tgt_; }
  [[nodiscard]] eplog_reply reply() const;

  // For the steps.
  [[nodiscard]] Disk& disk() const { return *disk_; }
  [[nodiscard]] const eplog_command& command() const { return command_; }
  [[nodiscard]] ByteView cdb() const { return {command_.cdb, 16}; }
  [[nodiscard]] std::span<std::uint8_t> in() const { return {command_.in, command_.in_length}; }
  [[nodiscard]] ByteView out() const { return {command_.out, command_.out_length}; }

  void add(const Request& request);
  // For a last step, whose last request reads or writes the command's buffer from its start.
  void lend_buffer() { loan_.begin(command_, requests_.back()); }
  void then(Step next) { next_ = next; }
  // Names a step that runs if the command fails from here on.
  void on_failure(void (*cleanup)(Task&)) { cleanup_ = cleanup; }
  void leave_to_tgt() { left_to_tgt_ = true; }
  void report_conflict() { status_ = ScsiStatus::reservation_conflict; }

  // How many bytes the CDB calls for, in each direction.
  void expect_in(std::uint64_t bytes) { in_length_ = static_cast<std::uint32_t>(bytes); }
  void expect_out(std::uint64_t bytes) { out_length_ = static_cast<std::uint32_t>(bytes); }
  // The first `bytes` from the host, who must have sent that many.
  Checked<ByteView> parameters(std::uint64_t bytes);
  // Sends as much of `data` as the host allows.
  void respond(ByteView data, std::uint64_t allocation_length);

  // What steps pass on to each other.
  struct Notes {
    Extent whole;
    std::uint64_t done_bytes = 0;
    unsigned rounds = 0;
    Bytes buffer;
    Request last;  // The last request of the round before.
  };
  [[nodiscard]] Notes& notes() { return notes_; }

 private:
  void run(Step step);
  void fail(const Sense& sense);
  [[nodiscard]] Checked<> check(const Request& request) const;

  Disk* disk_;
  eplog_command command_{};
  std::vector<Request> requests_;
  std::size_t outstanding_ = 0;
  Step next_ = nullptr;
  void (*cleanup_)(Task&) = nullptr;
  Notes notes_;
  BufferLoan loan_;

  bool left_to_tgt_ = false;
  ScsiStatus status_ = ScsiStatus::good;
  Sense sense_;
  std::uint32_t in_length_ = 0;
  std::uint32_t out_length_ = 0;
};

}  // namespace eplog::scsi
