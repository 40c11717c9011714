#include "request/change.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <vector>

namespace eplog {
namespace {

Change change_of(const Request& request, Bytes contents) {
  return {.offset = request.offset,
          .length = request.length,
          .contents = contents,
          .atomic = request.operation == Operation::write_atomic ||
                    request.operation == Operation::compare_and_write};
}

Bytes unless_all_zeros(Bytes bytes) { return is_all_zeros(bytes) ? Bytes() : bytes; }

}  // namespace

bool is_all_zeros(Bytes bytes) {
  return std::ranges::all_of(bytes, [](std::byte byte) { return byte == std::byte{0}; });
}

void Change::paint(std::uint64_t start, std::span<std::byte> buffer) const {
  const std::uint64_t stop = std::min(end(), start + buffer.size());
  for (std::uint64_t at = std::max(offset, start); at < stop;) {
    if (unmaps()) {
      std::memset(&buffer[at - start], 0, stop - at);
      return;
    }
    const Bytes rest = contents.subspan((at - offset) % contents.size());
    const std::uint64_t size = std::min(rest.size(), stop - at);
    std::memcpy(&buffer[at - start], rest.data(), size);
    at += size;
  }
}

Task<Answer> ChangeWriter::apply(const Request& request) {
  switch (request.operation) {
    case Operation::compare_and_write:
      return compare_and_write(request);
    case Operation::write_or:
      return write_or(request);
    case Operation::copy:
      return copy(request);
    case Operation::unmap:
      return store(change_of(request, {}));
    case Operation::write_same:
      return store(change_of(request, unless_all_zeros(request.data)));
    default:
      return store(change_of(request, request.data));
  }
}

Task<Answer> ChangeWriter::compare_and_write(const Request& request) {
  std::vector<std::byte> present(request.length);
  const Answer found = co_await read(request.offset, present);
  if (!found) co_return found;
  const auto equal_bytes = static_cast<std::uint64_t>(
      std::ranges::mismatch(present, request.expected).in1 - present.begin());
  if (equal_bytes < request.length) co_return Answer{Outcome::miscompare, equal_bytes};
  const Change change = change_of(request, request.data);
  co_return co_await store(change);
}

Task<Answer> ChangeWriter::write_or(const Request& request) {
  const Semaphore::Units room = co_await scratch_bytes_.take(request.length);
  std::vector<std::byte> contents(request.length);
  const Answer found = co_await read(request.offset, contents);
  if (!found) co_return found;
  std::ranges::transform(contents, request.data, contents.begin(), std::bit_or());
  const Change change = change_of(request, contents);
  co_return co_await store(change);
}

Task<Answer> ChangeWriter::copy(const Request& request) {
  const Semaphore::Units room = co_await scratch_bytes_.take(request.length);
  std::vector<std::byte> contents(request.length);
  const Answer found = co_await read(request.source_offset, contents);
  if (!found) co_return found;
  // Copying a hole makes a hole.
  const Change change = change_of(request, unless_all_zeros(contents));
  co_return co_await store(change);
}

}  // namespace eplog
