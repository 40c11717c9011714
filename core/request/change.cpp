#include "request/change.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <vector>

namespace eplog {
namespace {

Bytes unless_all_zeros(Bytes bytes) { return is_all_zeros(bytes) ? Bytes() : bytes; }

}  // namespace

bool is_all_zeros(Bytes bytes) {
  return bytes.empty() || (bytes[0] == std::byte{0} &&
                           std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0);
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

Task<Answer> ChangeResolver::resolve(const Request& request, ResolvedChange& resolved) {
  using enum Operation;
  const Operation operation = request.operation;
  Change& change = resolved.change;
  change = {.offset = request.offset,
            .length = request.length,
            .contents = operation == unmap ? Bytes() : request.data,
            .atomic = operation == write_atomic || operation == compare_and_write};
  if (operation == write_same && !request.stores_zeros)
    change.contents = unless_all_zeros(request.data);
  if (operation != compare_and_write && operation != write_or && operation != copy)
    co_return Answer{};

  // A comparison is small, and is a host's lock: it does not wait behind long copies.
  if (operation != compare_and_write) {
    Semaphore::Units room = co_await scratch_bytes_.take(request.length);
    resolved.room.emplace(std::move(room));
  }
  std::vector<std::byte>& found = resolved.contents;
  found.resize(request.length);
  const Answer answer =
      co_await read_(operation == copy ? request.source_offset : request.offset, found);
  if (!answer) co_return answer;

  if (operation == compare_and_write) {
    const auto equal_bytes = static_cast<std::uint64_t>(
        std::ranges::mismatch(found, request.expected).in1 - found.begin());
    if (equal_bytes < request.length) co_return Answer{Outcome::miscompare, equal_bytes};
  } else if (operation == write_or) {
    std::ranges::transform(found, request.data, found.begin(), std::bit_or());
    change.contents = found;
  } else {
    change.contents = unless_all_zeros(found);  // Copying a hole makes a hole.
  }
  co_return Answer{};
}

}  // namespace eplog
