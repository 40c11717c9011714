#include "engine/write/writer.h"

#include <algorithm>

namespace eplog {
namespace {

// A write of this length is taken for part of a stream, which will not soon be rewritten.
constexpr std::uint64_t kStreamBytes = 256 << 10;

}  // namespace

Writer::Writer(const Basics& basics, Directory& directory, Losses& losses, Reader& reader,
               Comparer& comparer, Admission& admission, Batcher& batcher, Flusher& flusher,
               HostActivity& hosts)
    : basics_(basics),
      directory_(directory),
      losses_(losses),
      reader_(reader),
      comparer_(comparer),
      admission_(admission),
      batcher_(batcher),
      flusher_(flusher),
      hosts_(hosts),
      locks_{basics.loop},
      resolver_(basics.loop, std::bind_front(&Reader::read, &reader)),
      edges_(basics.geometry, basics.limits.edge_cache_bytes) {}

Task<> Writer::write(Request& request, std::optional<CacheMode> mode) {
  {
    // Wait for earlier changes to the same chunks.
    const bool is_copy = request.operation == Operation::copy;
    RangeLock lock(locks_, locked(request.offset, request.length),
                   is_copy ? locked(request.source_offset, request.length) : LockedChunks{});
    co_await lock.granted();

    // Read all that the new contents depend on.
    ResolvedChange resolved;
    Answer answer = co_await resolver_.resolve(request, resolved);
    ChangedChunks chunks(basics_.geometry, resolved.change);
    // What is to wait in RAM gets a buffer of its own.
    if (request.operation == Operation::write && mode && *mode != CacheMode::buffered &&
        !batcher_.outruns_the_log())
      chunks.lender = request.memory;
    if (answer && (chunks.is_partial(chunks.first) || chunks.is_partial(chunks.last))) {
      answer = co_await read_partial_chunks(chunks);
    }
    if (!answer) co_return answer.give_to(request);

    // Join the open batch, a step at a time, as there is room for each step and for its commit.
    for (ChunkNumber next = chunks.first; next <= chunks.last;) {
      Task<ChunkNumber> step = chunks.change.unmaps() && !chunks.change.atomic
                                   ? unmap_step(chunks, next)
                                   : write_step(chunks, next_step(chunks, next), mode.has_value());
      next = co_await step;
      if (basics_.faulted()) co_return Answer{Outcome::faulted}.give_to(request);
    }
  }
  Answer{}.give_to(request);
  count(request);

  // Wait until the batch is as safe as the cache mode promises.
  if (mode) {
    request.outcome = co_await settle(*mode);
  } else {
    batcher_.note_staged(false);
  }
}

// Even a write that changed nothing waits, since what it found may not be safe yet.
Task<Outcome> Writer::settle(CacheMode mode) {
  directory_.count_host_write();
  const Sequence batch = batcher_.latest();
  batcher_.note_staged(mode != CacheMode::buffered);
  bool safe = !basics_.faulted();
  if (mode == CacheMode::write_through) {
    safe = co_await flusher_.flush_through(batch);
  } else if (mode == CacheMode::write_back) {
    safe = co_await batcher_.acknowledged().reach(batch);
  }
  if (!safe) co_return Outcome::faulted;
  promised_ = std::max(promised_, batch);
  co_return Outcome::done;
}

LockedChunks Writer::locked(std::uint64_t offset, std::uint64_t length) const {
  const ChunkRun run = basics_.geometry.chunks_of(offset, length);
  return {run.first.value, run.end().value};
}

RangeLock Writer::lock(std::uint64_t offset, std::uint64_t length) {
  return {locks_, locked(offset, length)};
}

// A step ends with a stripe, so that no full stripe is split between two batches. An atomic write
// is one step, hence in one record, which recovery takes whole or not at all.
ChunkRun Writer::next_step(const ChangedChunks& chunks, ChunkNumber from) const {
  const Geometry& geometry = basics_.geometry;
  ChunkNumber end = chunks.last + 1;
  if (!chunks.change.atomic && end - from > 1) {
    const StripeNumber first = geometry.stripe_of(from);
    const std::uint64_t stripes =
        admission_.step_stripes(geometry.stripe_of(chunks.last) - first + 1);
    end = std::min(end, geometry.chunk_of(first + stripes, 0));
  }
  return {from, end - from};
}

Task<ChunkNumber> Writer::write_step(const ChangedChunks& chunks, ChunkRun step, bool compares) {
  const Geometry& geometry = basics_.geometry;
  RecycledVector<Comparison> compared(step.count);
  if (compares && !chunks.change.unmaps()) co_await comparer_.compare(chunks, step, compared);
  const auto unchanged =
      static_cast<std::uint64_t>(std::ranges::count(compared, true, &Comparison::unchanged));
  hosts_.unchanged_bytes += unchanged * geometry.chunk_bytes;
  if (unchanged == step.count) co_return step.end();

  // A write that may fill a blank stripe brings its leaf in, so that the batch can tell.
  const bool streamed = chunks.change.length >= kStreamBytes;
  PinnedStripes pinned;
  if (geometry.has_shares() || chunks.change.unmaps() ||
      (!streamed && step.count >= geometry.data_chunks())) {
    pinned = co_await directory_.pin(geometry.stripes_of(step), Use::background);
  }
  if (!admission_.admit_now(step)) {
    const bool admitted = co_await admission_.admit(step);
    if (!admitted) co_return step.first;
  }
  for (ChunkNumber chunk = step.first; chunk < step.end(); ++chunk) {
    const auto& [checksum, is_unchanged] = compared[chunk - step.first];
    if (is_unchanged) continue;
    if (chunks.change.unmaps() && pinned.locate(chunk).version.is_unmapped()) continue;
    Buffer data = chunks.make(basics_.loop.buffers(), chunk);
    edges_.note_write(chunk, data, chunks.is_partial(chunk));
    const bool zeroed = !data && !chunks.change.unmaps();
    directory_.stage(pinned, {chunk, std::move(data), zeroed, streamed, checksum});
    losses_.note_write(chunk);
  }
  co_return step.end();
}

// What is unmapped already is passed over. Whole stripes are cleared as a run, however many.
Task<ChunkNumber> Writer::unmap_step(const ChangedChunks& chunks, ChunkNumber from) {
  const Geometry& geometry = basics_.geometry;
  const ChunkRun rest{from, chunks.last + 1 - from};
  from = co_await directory_.skip(rest, false);
  if (from == rest.end()) co_return from;

  const StripeNumber stripe = geometry.stripe_of(from);
  const StripeRun whole = chunks.whole_stripes();
  if (!whole.contains(stripe)) {
    const ChunkRun part = geometry.chunks_of({stripe, 1}).within({from, rest.end() - from});
    co_return co_await write_step(chunks, part, false);
  }
  const StripeRun wanted{stripe, whole.end() - stripe};
  const StripeRun admitted = co_await admission_.admit_clearing(wanted);
  if (admitted.count == 0) co_return from;
  const ChunkRun cleared = geometry.chunks_of(admitted);
  directory_.stage_clearing(admitted);
  edges_.note_cleared(cleared);
  losses_.note_cleared(cleared);
  co_return cleared.end();
}

void Writer::count(const Request& request) {
  ++hosts_.writes;
  hosts_.last_write = basics_.loop.now();
  if (request.operation == Operation::unmap) return;
  hosts_.written_bytes += request.length;
  hosts_.conventional_bytes +=
      basics_.geometry.conventional_write_bytes(request.offset, request.length);
}

Task<Answer> Writer::read_partial_chunks(ChangedChunks& chunks) {
  std::vector<Task<Answer>> reads;
  const auto obtain = [&](ChunkNumber chunk, Buffer& old) {
    if (!chunks.is_partial(chunk)) return;
    old = edges_.find(chunk);
    const std::uint64_t start = std::max(chunks.change.offset, basics_.geometry.offset_of(chunk));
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
  const ChunkRun one_chunk{basics_.geometry.chunk_of(stripe, 0), 1};
  const PinnedStripes pinned =
      co_await directory_.pin(basics_.geometry.stripes_of(one_chunk), Use::background);
  const bool admitted = co_await admission_.admit(one_chunk);
  if (admitted) directory_.reserve_commit(pinned, stripe).recompute = true;
}

}  // namespace eplog
