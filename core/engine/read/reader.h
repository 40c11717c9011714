// Reads the present contents of the LUN.
//
// Owns: the allowance of buffers for reads.
// Waits for: that allowance, pins, the fetcher, and the verdict on chunks that seem lost.
#pragma once

#include <span>

#include "engine/read/fetcher.h"
#include "engine/read/losses.h"
#include "request/answer.h"

namespace eplog {

class Reader {
 public:
  Reader(const Basics& basics, const Members& members, Directory& directory, Fetcher& fetcher,
         Losses& losses)
      : basics_(basics),
        members_(members),
        directory_(directory),
        fetcher_(fetcher),
        losses_(losses),
        buffer_bytes_(basics.loop, basics.limits.read_buffer_bytes) {}

  // Both go in steps, each of which sees its range as it was at one instant.
  Task<Answer> read(std::uint64_t offset, std::span<std::byte> into) {
    return read_steps(offset, into, nullptr);
  }
  Task<Answer> serve(Request& request);
  // Whole chunks, from the one that `offset` is in. A null buffer stands for zeros. Those that are
  // given may be read into.
  Task<Answer> load(std::uint64_t offset, std::span<Buffer> chunks);

  Task<> probe(Request& request) const;

 private:
  Task<Answer> read_steps(std::uint64_t offset, std::span<std::byte> into,
                          std::shared_ptr<void> lender);
  Task<Answer> read_in_place(Request& request);
  Task<> fetch_newest(const PinnedStripes& pinned, ChunkNumber first, std::span<Fetch> fetches);

  const Basics& basics_;
  const Members& members_;
  Directory& directory_;
  Fetcher& fetcher_;
  Losses& losses_;
  Allowance buffer_bytes_;
};

}  // namespace eplog
