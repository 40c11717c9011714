#include "request/validity.h"

namespace eplog {

bool is_valid(const Request& request, std::uint64_t size_bytes) {
  const std::uint64_t length = request.length;
  const auto is_inside = [&](std::uint64_t offset) {
    return offset % kSectorBytes == 0 && length % kSectorBytes == 0 && offset <= size_bytes &&
           length <= size_bytes - offset;
  };
  if (request.operation == Operation::flush) return true;
  if (!is_inside(request.offset)) return false;
  const std::uint64_t given = request.data.size();
  switch (request.operation) {
    case Operation::read:
      return length <= kMaxTransferBytes && request.into.size() == length;
    case Operation::write:
    case Operation::write_or:
      return length <= kMaxTransferBytes && given == length;
    case Operation::write_atomic:
      return length <= kMaxAtomicBytes && given == length;
    case Operation::compare_and_write:
      return length <= kMaxAtomicBytes && given == length && request.expected.size() == length;
    case Operation::write_same:
      return length <= kMaxWriteSameBytes && given > 0 && length % given == 0;
    case Operation::copy:
      return length <= kMaxTransferBytes && is_inside(request.source_offset);
    case Operation::unmap:
      return length <= kMaxUnmapBytes;
    case Operation::probe:
      return length > 0;
    default:
      return false;
  }
}

}  // namespace eplog
