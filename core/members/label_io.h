// Opening a device that may or may not be a member, and reading or erasing its labels.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "format/label.h"
#include "io/drive.h"

namespace eplog {

struct Candidate {
  std::string path;
  std::shared_ptr<Drive> drive;  // Null if it could not be opened as asked.
  Error open_error;
  std::string identity;  // Equal for two paths that name one device.
  bool silent = false;   // It did not answer within the timeout.
  Outstanding outstanding;
  // Its newest label. Fails with not_found if there is none, and with io if that is unknown.
  Result<Label> label = failure(ErrorCode::io, "it was not read");
  std::uint64_t salt = 0;  // Known for a label of an unsupported format, too.
  unsigned label_slot = 0;
};

// Reads the label even of a device that someone else holds. One that is new to the array may be in
// standby, and nobody is waiting for it, so it gets more `timeouts` than one.
Task<Candidate> inspect(Loop& loop, std::string path, Access access, Time timeout,
                        unsigned timeouts = 1);
// Fails if two paths name one device.
Task<Result<std::vector<Candidate>>> inspect_all(Loop& loop, std::vector<std::string> paths,
                                                 Access access, Time timeout,
                                                 unsigned timeouts = 1);

// Fails with occupied unless the device is blank, or carries a label with `own_salt`.
Task<Result<>> require_blank(const Candidate& candidate, std::optional<std::uint64_t> own_salt);

// Durably erases labels and roots, and with `signatures` whatever else would identify the device.
Task<Result<>> erase_identity(Loop& loop, Candidate& candidate, bool signatures);

}  // namespace eplog
