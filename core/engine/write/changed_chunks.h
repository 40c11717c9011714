// A change, seen chunk by chunk.
#pragma once

#include <cstring>

#include "format/geometry.h"
#include "request/change.h"

namespace eplog {

class ChangedChunks {
 public:
  ChangedChunks(const Geometry& geometry, const Change& whole)
      : change(whole),
        first(geometry.chunk_at(change.offset)),
        last(geometry.chunk_at(change.end() - 1)),
        geometry_(geometry) {}

  // Whether some of the chunk's present contents stay.
  [[nodiscard]] bool is_partial(ChunkNumber chunk) const {
    return change.offset > geometry_.offset_of(chunk) ||
           change.end() < std::min(geometry_.offset_of(chunk + 1), geometry_.size_bytes);
  }

  // Those of which nothing stays.
  [[nodiscard]] StripeRun whole_stripes() const {
    const std::uint64_t bytes = std::uint64_t{geometry_.chunk_bytes} * geometry_.data_chunks();
    const std::uint64_t from = divide_up(change.offset, bytes);
    const std::uint64_t to =
        change.end() == geometry_.size_bytes ? geometry_.stripes() : change.end() / bytes;
    return {StripeNumber(from), to - std::min(from, to)};
  }

  // Null for zeros.
  [[nodiscard]] Buffer make(BufferPool& pool, ChunkNumber chunk) const {
    if (change.unmaps() && !is_partial(chunk)) return {};
    if (const Bytes bytes = in_place(chunk);
        lender && !bytes.empty() && is_page_aligned(bytes.data())) {
      if (is_all_zeros(bytes)) return {};
      return BufferPool::borrow({const_cast<std::byte*>(bytes.data()), bytes.size()}, lender);
    }
    Buffer data = pool.allocate(geometry_.chunk_bytes);
    if (const Buffer& old = chunk == first ? old_first : old_last; is_partial(chunk) && old) {
      std::memcpy(data.data(), old.data(), data.size());
    } else if (is_partial(chunk) || geometry_.offset_of(chunk + 1) > geometry_.size_bytes) {
      std::memset(data.data(), 0, data.size());
    }
    change.paint(geometry_.offset_of(chunk), data.bytes());
    return is_all_zeros(data.bytes()) ? Buffer() : data;
  }

  // The same bytes, in the host's buffer if they lie there, or else in `scratch`. Empty for zeros.
  [[nodiscard]] Bytes view(BufferPool& pool, ChunkNumber chunk, Buffer& scratch) const {
    if (const Bytes bytes = in_place(chunk); !bytes.empty())
      return is_all_zeros(bytes) ? Bytes() : bytes;
    scratch = make(pool, chunk);
    return scratch ? scratch.bytes() : Bytes();
  }

  const Change& change;
  const ChunkNumber first;
  const ChunkNumber last;
  Buffer old_first;  // The only chunks that are read before a write.
  Buffer old_last;
  std::shared_ptr<void> lender;  // Of the contents, if chunks may stay where they are.

 private:
  // Empty unless the whole chunk lies in the host's buffer.
  [[nodiscard]] Bytes in_place(ChunkNumber chunk) const {
    const std::uint64_t start = geometry_.offset_of(chunk);
    const std::uint64_t end = change.offset + std::min(change.contents.size(), change.length);
    if (start < change.offset || start + geometry_.chunk_bytes > end) return {};
    return change.contents.subspan(start - change.offset, geometry_.chunk_bytes);
  }

  const Geometry& geometry_;
};

}  // namespace eplog
