// Finds the chunks that a write would leave as they are. Databases and file systems rewrite whole
// pages and journal blocks of which much is the same.
//
// A checksum only says where to look. A chunk is unchanged once the stored bytes have been read
// intact and compared. Any doubt, and it is written: that costs a little wear, and mends it.
//
// Owns: an allowance of buffers.
// Waits for: that allowance, leaves of the map if there is room to keep them, and the SSDs.
#pragma once

#include <vector>

#include "engine/read/fetcher.h"
#include "engine/read/losses.h"
#include "engine/write/changed_chunks.h"

namespace eplog {

struct Comparison {
  std::optional<Checksum> checksum;  // Of the new contents, if it had to be computed.
  bool unchanged = false;
};

class Comparer {
 public:
  Comparer(const Basics& basics, Directory& directory, const Mender& mender, Fetcher& fetcher,
           const Losses& losses)
      : basics_(basics),
        directory_(directory),
        mender_(mender),
        fetcher_(fetcher),
        losses_(losses),
        buffer_bytes_(basics.loop, basics.limits.read_buffer_bytes) {}

  // One result for each chunk. The change is no unmap, and the caller has locked its chunks.
  Task<> compare(const ChangedChunks& chunks, ChunkRun step, std::span<Comparison> results);

 private:
  [[nodiscard]] std::optional<Source> comparable(ChunkNumber chunk) const;
  [[nodiscard]] std::vector<ChunkNumber> look_alike(const ChangedChunks& chunks, ChunkRun step,
                                                    std::span<Comparison> results) const;

  const Basics& basics_;
  Directory& directory_;
  const Mender& mender_;
  Fetcher& fetcher_;
  const Losses& losses_;
  Allowance buffer_bytes_;
};

}  // namespace eplog
