// Every operation that changes a LUN comes down to one thing: new contents for a range of bytes.
// A plain LUN and a deduplicated one share that much, and differ in how they store it.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/semaphore.h>
#include <eplog/async/task.h>

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "request/answer.h"

namespace eplog {

bool is_all_zeros(Bytes bytes);

struct Change {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  Bytes contents;       // Repeated to fill the range. If it is empty, the range is unmapped.
  bool atomic = false;  // A power cut keeps all of it or none.

  [[nodiscard]] std::uint64_t end() const { return offset + length; }
  [[nodiscard]] bool unmaps() const { return contents.empty(); }
  [[nodiscard]] bool repeats() const { return !unmaps() && contents.size() < length; }

  // Puts the new bytes into a buffer that stands for the LUN from `start` on.
  void paint(std::uint64_t start, std::span<std::byte> buffer) const;
};

// A change, and the memory that it may need for its contents.
struct ResolvedChange {
  Change change;
  std::vector<std::byte> contents;
  std::optional<Semaphore::Units> room;
};

class ChangeResolver {
 public:
  using Read = std::function<Task<Answer>(std::uint64_t offset, std::span<std::byte> into)>;

  ChangeResolver(Loop& loop, Read read)
      : read_(std::move(read)), scratch_bytes_(loop, kMaxTransferBytes) {}

  // Reads what the request depends on. The caller has locked the chunks, those of a copy's source
  // too, so that is still current when the change is stored.
  Task<Answer> resolve(const Request& request, ResolvedChange& resolved);

 private:
  Read read_;
  Semaphore scratch_bytes_;
};

}  // namespace eplog
