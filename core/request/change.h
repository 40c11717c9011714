// Every operation that changes a LUN comes down to one thing: new contents for a range of bytes.
// A plain LUN and a deduplicated one share that much, and differ in how they store it.
#pragma once

#include <eplog/async/buffer.h>
#include <eplog/async/semaphore.h>
#include <eplog/async/task.h>

#include <span>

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

class ChangeWriter {
 public:
  explicit ChangeWriter(Loop& loop) : scratch_bytes_(loop, kMaxTransferBytes) {}
  virtual ~ChangeWriter() = default;

  // The caller has locked the chunks, those of a copy's source too, so what is read here is still
  // current when the result is stored.
  Task<Answer> apply(const Request& request);

 protected:
  virtual Task<Answer> read(std::uint64_t offset, std::span<std::byte> into) = 0;
  virtual Task<Answer> store(Change change) = 0;
  virtual Task<Answer> copy(const Request& request);  // By reading and storing.

 private:
  Task<Answer> compare_and_write(const Request& request);
  Task<Answer> write_or(const Request& request);

  Semaphore scratch_bytes_;
};

}  // namespace eplog
