// The chunks that were last written in part.
//
// An unaligned write usually ends in a chunk where the next one starts, or is soon repeated. Having
// that chunk at hand saves the only read on the write path. Reads for hosts never come here, so
// they still find and repair damage on the SSDs.
#pragma once

#include <vector>

#include "format/geometry.h"
#include "io/limits.h"

namespace eplog {

class EdgeCache {
 public:
  EdgeCache(const Geometry& geometry, const Limit& bytes)
      : lines_(bytes.allow(divide_up(geometry.chunks(), 16), geometry.chunk_bytes)) {}

  // The chunk's present contents, or null.
  [[nodiscard]] Buffer find(ChunkNumber chunk) const {
    const Line& line = lines_[index_of(chunk)];
    return line.chunk == chunk ? line.data : Buffer();
  }

  // To be called for every chunk that is staged.
  void note_write(ChunkNumber chunk, const Buffer& data, bool is_partial) {
    Line& line = lines_[index_of(chunk)];
    if (is_partial || line.chunk == chunk) line = {chunk, data.is_borrowed() ? Buffer() : data};
  }

  void note_cleared(ChunkRun chunks) {
    for (Line& line : lines_) {
      if (chunks.contains(line.chunk)) line.data = {};
    }
  }

 private:
  struct Line {
    ChunkNumber chunk;
    Buffer data;
  };

  [[nodiscard]] std::size_t index_of(ChunkNumber chunk) const {
    return NumberHash()(chunk) % lines_.size();
  }

  std::vector<Line> lines_;
};

}  // namespace eplog
