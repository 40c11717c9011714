#include "members/chunk_io.h"

#include <algorithm>

namespace eplog {
namespace {

using ChunkRange = std::span<ChunkIo* const>;

// Reading through a gap of this size costs less than another operation, or on a hard disk a seek.
constexpr std::uint64_t kSsdGapBytes = 8 << 10;
constexpr std::uint64_t kLogGapBytes = 256 << 10;

bool can_bridge(const Geometry& geometry, const ChunkIo& before, const ChunkIo& after, bool reads) {
  const std::uint64_t gap =
      geometry.role_of(after.member) == Role::ssd ? kSsdGapBytes : kLogGapBytes;
  const std::uint64_t end = before.offset + geometry.chunk_bytes;
  return before.member == after.member && after.offset >= end &&
         after.offset - end <= (reads ? gap : 0);
}

// Sorts the chunks, and cuts them into runs that one operation each can move.
RecycledVector<ChunkRange> merge_runs(ChunkIos& chunks, const Basics& basics, bool reads) {
  std::ranges::sort(chunks, {},
                    [](const ChunkIo* io) { return std::pair(io->member, io->offset); });
  RecycledVector<ChunkRange> runs;
  std::size_t first = 0;
  for (std::size_t next = 1; next <= chunks.size(); ++next) {
    if (next < chunks.size() &&
        can_bridge(basics.geometry, *chunks[next - 1], *chunks[next], reads) &&
        !basics.limits.transfer_bytes.reached_by(chunks[next]->offset - chunks[first]->offset)) {
      continue;
    }
    runs.push_back(ChunkRange(chunks).subspan(first, next - first));
    first = next;
  }
  return runs;
}

std::uint64_t& counter_for(Traffic& traffic, const ChunkIo& chunk) {
  return chunk.is_parity ? traffic.parity : traffic.data;
}

// The read begins at `start`, which may be a little before the run.
Task<> read_run(Members& members, ChunkRange run, std::uint64_t start, Priority priority) {
  BufferPool& pool = members.basics().loop.buffers();
  const std::uint32_t chunk_bytes = members.geometry().chunk_bytes;
  const MemberIndex member = run.front()->member;

  Buffers buffers;
  buffers.reserve(run.size());
  Traffic traffic;
  std::uint64_t end = start;
  for (ChunkIo* chunk : run) {
    if (chunk->offset > end) buffers.push_back(pool.scratch(chunk->offset - end));
    if (!chunk->data) chunk->data = pool.allocate(chunk_bytes);
    buffers.push_back(chunk->data);
    counter_for(traffic, *chunk) += chunk->offset + chunk_bytes - end;
    end = chunk->offset + chunk_bytes;
  }
  const bool intact = co_await members.read(member, start, std::move(buffers), traffic, priority);

  if (!intact && end - start > chunk_bytes && members.in_service(member)) {
    // A bad sector must cost only the chunk that it is in. Linux would merge reads that are sent
    // together, and fail them together.
    for (ChunkIo* chunk : run) chunk->data = {};
    for (std::size_t i = 0; i < run.size(); ++i)
      co_await read_run(members, run.subspan(i, 1), run[i]->offset, priority);
    co_return;
  }
  for (ChunkIo* chunk : run) {
    using enum ChunkIo::Verdict;
    if (intact) {
      const bool matches =
          members.basics().hasher.matches(chunk->data.bytes(), chunk->checksum, chunk->is_crc);
      chunk->verdict = matches ? good : mismatch;
    } else {
      chunk->verdict = members.in_service(member) ? unreadable : absent;
    }
    if (!chunk->good()) chunk->data = {};
  }
}

Task<> write_run(Members& members, ChunkRange run, Priority priority) {
  Buffers buffers;
  buffers.reserve(run.size());
  const Geometry& geometry = members.geometry();
  check(geometry.role_of(run.front()->member) == Role::ssd &&
            run.front()->offset >= geometry.slots_offset &&
            run.back()->offset <= geometry.offset_of(Slot(geometry.slots)),
        "chunks are written only to the slots of SSDs");
  Traffic traffic;
  for (const ChunkIo* chunk : run) {
    check(chunk->data && chunk->data.size() == geometry.chunk_bytes, "a chunk is written whole");
    buffers.push_back(chunk->data);
    counter_for(traffic, *chunk) += chunk->data.size();
  }
  const bool written = co_await members.write(run.front()->member, run.front()->offset,
                                              std::move(buffers), traffic, priority);
  for (ChunkIo* chunk : run) {
    chunk->verdict = written ? ChunkIo::Verdict::good : ChunkIo::Verdict::absent;
  }
}

}  // namespace

Task<> read_chunks(Members& members, ChunkIos chunks, Priority priority) {
  RecycledVector<Task<>> reads;
  const Geometry& geometry = members.geometry();
  const ChunkIo* before = nullptr;
  for (const ChunkRange run : merge_runs(chunks, members.basics(), true)) {
    // Where only its length has cut a run, a hard disk reads on without a seek.
    const ChunkIo& first = *run.front();
    const bool reads_on = before != nullptr && geometry.role_of(first.member) == Role::log &&
                          can_bridge(geometry, *before, first, true);
    reads.push_back(read_run(
        members, run, reads_on ? before->offset + geometry.chunk_bytes : first.offset, priority));
    before = run.back();
  }
  for (Task<>& read : reads) co_await read;
}

Task<> write_chunks(Members& members, ChunkIos chunks, Priority priority) {
  RecycledVector<Task<>> writes;
  for (const ChunkRange run : merge_runs(chunks, members.basics(), false)) {
    writes.push_back(write_run(members, run, priority));
  }
  for (Task<>& write : writes) co_await write;
}

}  // namespace eplog
