// Reads the present contents of the LUN.
#pragma once

#include <eplog/async/semaphore.h>

#include <span>

#include "engine/read/fetcher.h"
#include "request/answer.h"

namespace eplog {

class Reader {
 public:
  explicit Reader(Context& context);

  // A range of up to this size is read as it was at one instant. A longer one is read in pieces.
  static constexpr std::uint64_t kPieceBytes = 1 << 20;

  Task<Answer> read(std::uint64_t offset, std::span<std::byte> into);
  // Whole chunks, from the one that `offset` is in. A null buffer stands for zeros.
  Task<Answer> load(std::uint64_t offset, std::span<Buffer> chunks);

  void probe(Request& request) const;

 private:
  Task<> fetch_newest(ChunkNumber first, std::span<Fetch> fetches);

  Context& context_;
  Semaphore buffer_bytes_;
};

}  // namespace eplog
