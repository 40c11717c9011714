// Lends a command's buffer to the array, so that devices can use it without a copy.
//
// Nearly always the array is through with it when the request comes back, and tgtd never knows. If
// not, as when a device has timed out, the buffer is taken from tgtd and freed by its last user.
#pragma once

#include <eplog/request.h>

#include <memory>

#include "bridge.h"

namespace eplog::scsi {

class BufferLoan {
 public:
  // The request reads into the start of the command's buffer, or writes from there.
  void begin(const eplog_command& command, Request& request);
  // For every request that has come back. What was read is then in the reply's buffer.
  void end(const eplog_command& command, Request& request);
  void describe(eplog_reply& reply) const;

 private:
  struct Owner;

  std::shared_ptr<Owner> owner_;
  bool is_taken_ = false;
  std::uint8_t* replacement_ = nullptr;
};

}  // namespace eplog::scsi
