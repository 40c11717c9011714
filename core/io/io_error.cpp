#include "io/io_error.h"

#include <cerrno>
#include <system_error>

namespace eplog {
namespace {

// The comments give the block layer's name for each, from blk_errors in block/blk-core.c.
IoError::Kind kind_of(int number) {
  using enum IoError::Kind;
  switch (number) {
    case ENODATA:  // MEDIUM
    case EILSEQ:   // PROTECTION
      return medium;
    case ENOLINK:    // TRANSPORT
    case ETIMEDOUT:  // TIMEOUT
    case ETIME:      // DURATION_LIMIT
    case ENODEV:     // OFFLINE
    case ENXIO:
    case ENOTCONN:
    case ESTALE:
      return link;
    case ENOSPC:  // NOSPC
    case EDQUOT:
      return no_space;
    case ENOMEM:   // RESOURCE
    case EBUSY:    // DEV_RESOURCE
    case EAGAIN:   // AGAIN
    case EREMCHG:  // DM_REQUEUE
      return resources;
    case EOPNOTSUPP:  // NOTSUPP
    case EINVAL:      // INVAL
    case ENOTTY:
      return unsupported;
    default:  // IOERR, TARGET, RESV_CONFLICT, and the limits of zoned devices
      return device;
  }
}

}  // namespace

IoError IoError::from_errno(int number) { return {kind_of(number), number}; }

std::string IoError::describe() const {
  std::string words = std::generic_category().message(number);
  switch (kind) {
    case Kind::medium:
      return "a bad sector (" + words + ")";
    case Kind::link:
      return "the connection to it was lost (" + words + ")";
    case Kind::no_space:
      return std::string(kStorageIsFull) + " (" + words + ")";
    case Kind::too_short:
      return "the device has become too short";
    case Kind::abandoned:
      return "no answer within the member timeout";
    default:
      return words;
  }
}

}  // namespace eplog
