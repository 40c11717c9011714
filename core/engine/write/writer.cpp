#include "engine/write/writer.h"

#include <algorithm>
#include <cstring>

namespace eplog {
namespace {

// A write of this length is taken for part of a stream, which will not soon be rewritten.
constexpr std::uint64_t kStreamBytes = 256 << 10;

}  // namespace

// A change, seen chunk by chunk.
class Writer::Chunks {
 public:
  Chunks(const Geometry& geometry, const Change& whole)
      : change(whole),
        first(geometry.chunk_at(change.offset)),
        last(geometry.chunk_at(change.end() - 1)),
        geometry_(geometry) {}

  // Whether some of the chunk's present contents stay.
  [[nodiscard]] bool is_partial(ChunkNumber chunk) const {
    return change.offset > geometry_.offset_of(chunk) ||
           change.end() < std::min(geometry_.offset_of(chunk + 1), geometry_.size_bytes);
  }

  // Null if the chunk is to be unmapped.
  [[nodiscard]] Buffer make(BufferPool& pool, ChunkNumber chunk) const {
    if (change.unmaps() && !is_partial(chunk)) return {};
    Buffer data = pool.allocate(geometry_.chunk_bytes);
    if (const Buffer& old = chunk == first ? old_first : old_last; is_partial(chunk) && old) {
      std::memcpy(data.data(), old.data(), data.size());
    } else if (is_partial(chunk) || geometry_.offset_of(chunk + 1) > geometry_.size_bytes) {
      std::memset(data.data(), 0, data.size());
    }
    change.paint(geometry_.offset_of(chunk), data.bytes());
    if (change.unmaps() && is_all_zeros(data.bytes())) return {};
    return data;
  }

  const Change& change;
  const ChunkNumber first;
  const ChunkNumber last;
  Buffer old_first;  // The only chunks that are read before a write.
  Buffer old_last;

 private:
  const Geometry& geometry_;
};

Writer::Writer(Context& context, Reader& reader, Admission& admission)
    : ChangeWriter(context.loop),
      context_(context),
      reader_(reader),
      admission_(admission),
      edges_(context.geometry) {}

Task<Answer> Writer::read(std::uint64_t offset, std::span<std::byte> into) {
  return reader_.read(offset, into);
}

Task<Answer> Writer::store(Change change) {
  const Geometry& geometry = context_.geometry;
  Directory& directory = context_.directory;
  Chunks chunks(geometry, change);
  if (chunks.is_partial(chunks.first) || chunks.is_partial(chunks.last)) {
    const Answer found = co_await read_partial_chunks(chunks);
    if (!found) co_return found;
  }

  // A piece ends with a stripe, so that no full stripe is split between two batches. An atomic
  // write is one piece, hence in one record, which recovery takes whole or not at all.
  const ChunkNumber end = chunks.last + 1;
  for (ChunkNumber chunk = chunks.first; chunk < end;) {
    if (change.unmaps()) chunk = directory.next_mapped(chunk, end);
    if (chunk == end) break;
    ChunkNumber piece_end = end;
    if (!change.atomic && piece_end - chunk > 1) {
      const StripeNumber stripe_end = geometry.stripe_of(chunk) + admission_.piece_stripes();
      piece_end = std::min(piece_end, geometry.chunk_of(stripe_end, 0));
    }
    const ChunkRun piece{chunk, piece_end - chunk};
    if (!admission_.admit_now(piece)) {
      const bool admitted = co_await admission_.admit(piece);
      if (!admitted) co_return Answer{Outcome::faulted};
    }
    for (; chunk < piece_end; ++chunk) {
      if (change.unmaps() && directory.locate(chunk).version.is_zeros()) continue;
      Buffer data = chunks.make(context_.loop.buffers(), chunk);
      edges_.note_write(chunk, data, chunks.is_partial(chunk));
      directory.stage(chunk, {std::move(data), change.length >= kStreamBytes});
    }
  }
  co_return Answer{};
}

Task<Answer> Writer::read_partial_chunks(Chunks& chunks) {
  std::vector<Task<Answer>> reads;
  const auto obtain = [&](ChunkNumber chunk, Buffer& old) {
    if (!chunks.is_partial(chunk)) return;
    old = edges_.find(chunk);
    const std::uint64_t start = std::max(chunks.change.offset, context_.geometry.offset_of(chunk));
    if (!old) reads.push_back(reader_.load(start, std::span(&old, 1)));
  };
  obtain(chunks.first, chunks.old_first);
  if (chunks.last != chunks.first) obtain(chunks.last, chunks.old_last);

  Answer answer;
  for (Task<Answer>& task : reads) {
    const Answer next = co_await task;
    if (answer) answer = next;
  }
  co_return answer;
}

Task<> Writer::recompute_parity(StripeNumber stripe) {
  const ChunkRun one_chunk{context_.geometry.chunk_of(stripe, 0), 1};
  const bool admitted = co_await admission_.admit(one_chunk);
  if (admitted) context_.directory.reserve_commit(stripe).recompute = true;
}

}  // namespace eplog
