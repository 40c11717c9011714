#include "engine/engine.h"

namespace eplog {
namespace {

constexpr std::uint64_t kMaxActiveRequests = 1024;

}  // namespace

Engine::Engine(Loop& loop, const ArrayOptions& options, const OpenOptions& how, Assembly assembly)
    : context(loop, options, how, std::move(assembly)),
      batcher(context),
      flusher(context, batcher),
      admission(context, batcher),
      reader(context),
      writer(context, reader, admission),
      discarder(context),
      committer(context, batcher, flusher, admission, discarder),
      locks_{loop},
      request_slots_(loop, kMaxActiveRequests),
      requests_(loop) {}

Task<Result<>> Engine::start(FoundRoot found) {
  Result<TornVersions> torn = co_await recover(context, found);
  Result<> result;
  if (!torn) result = failure(torn.error());
  if (torn && !context.how.read_only) result = co_await begin_opening(found, std::move(*torn));
  context.members.set_brittle(false);
  if (!result) context.members.set_fault(result.error());
  if (!result || context.how.read_only) co_return result;

  background_.push_back(batcher.run());
  background_.push_back(flusher.run());
  background_.push_back(committer.run());
  background_.push_back(discarder.run());
  background_.push_back(keep_labels_current());
  co_return result;
}

Task<Result<>> Engine::begin_opening(FoundRoot found, TornVersions torn) {
  co_await context.membership.record_opening();
  co_await repair_torn(context, std::move(torn));
  // The next root takes the place of the one before this, so this one must be everywhere first.
  if (found.without != 0) co_await write_root(context.members, context.salt, found.root);
  // A scrub gives the chunks of format 1 keyed checksums.
  if (found.root.format_1 && context.directory.map.crc_entries() > 0) {
    context.ledger.scrub_cursor = StripeNumber(0);
    context.ledger.scrub_so_far = {};
  }
  context.log.begin_opening(context.membership.label().generation);
  co_return co_await committer.commit(&CommitCounts::restart);
}

Task<> Engine::keep_labels_current() {
  Membership& membership = context.membership;
  while (!context.faulted()) {
    if (!membership.recorded() && membership.recordable()) {
      co_await membership.record();
    } else {
      co_await context.changes.wait();
    }
  }
}

Task<Result<>> Engine::stop() {
  co_await requests_.drain();
  Result<> result = context.health();
  if (result && !background_.empty()) {
    const CommitOrders last{.urgent = true, .close_log = true};
    result = co_await committer.commit(&CommitCounts::restart, last);
    co_await discarder.finish();
    // A new generation makes any copy of a member that was taken meanwhile stale.
    co_await context.membership.record();
  }
  context.members.set_fault({ErrorCode::stopped, "the array is closed"});
  co_await join(background_);
  co_await context.watchdog.stop();
  co_return result;
}

Task<> Engine::execute(Request& request, bool settles) {
  const Gate::Pass inside = requests_.enter();
  const CacheMode mode = mode_for(request.durable);  // It may change while the request waits.
  const Semaphore::Units slot = co_await request_slots_.take();
  if (context.faulted()) {
    request.outcome = Outcome::faulted;
  } else if (request.operation == Operation::flush) {
    ++context.hosts.flushes;
    const bool flushed = co_await flusher.flush_through(promised_);
    if (!flushed) request.outcome = Outcome::faulted;
  } else if (request.operation == Operation::probe) {
    reader.probe(request);
  } else if (request.operation == Operation::read) {
    co_await read(request);
  } else if (context.how.read_only) {
    request.outcome = Outcome::read_only;
  } else if (request.length > 0) {
    co_await change(request);
    if (request.outcome != Outcome::done) co_return;
    if (settles) {
      request.outcome = co_await settle_as(mode);
    } else {
      batcher.note_staged(false);
    }
  }
}

LockedChunks Engine::chunks_of(std::uint64_t offset, std::uint64_t length) const {
  const Geometry& geometry = context.geometry;
  return {geometry.chunk_at(offset).value, geometry.chunk_at(offset + length - 1).value + 1};
}

Task<> Engine::read(Request& request) {
  ++context.hosts.reads;
  context.hosts.read_bytes += request.length;
  // Only a read in several pieces could see a part of an atomic write.
  std::optional<RangeLock> lock;
  if (request.length > Reader::kPieceBytes) {
    lock.emplace(locks_, chunks_of(request.offset, request.length));
    co_await lock->granted();
  }
  const Answer answer = co_await reader.read(request.offset, request.into);
  answer.give_to(request);
}

Task<> Engine::change(Request& request) {
  {
    const bool is_copy = request.operation == Operation::copy;
    RangeLock lock(locks_, chunks_of(request.offset, request.length),
                   is_copy ? chunks_of(request.source_offset, request.length) : LockedChunks{});
    co_await lock.granted();
    const Answer answer = co_await writer.apply(request);
    answer.give_to(request);
  }
  if (request.outcome != Outcome::done) co_return;
  ++context.hosts.writes;
  if (request.operation != Operation::unmap) {
    context.hosts.written_bytes += request.length;
    context.hosts.conventional_bytes +=
        context.geometry.conventional_write_bytes(request.offset, request.length);
  }
  context.hosts.last_write = context.loop.now();
}

CacheMode Engine::mode_for(bool durable) const {
  return durable ? CacheMode::write_through : context.options.cache.mode;
}

// Even a write that changed nothing waits, since what it found may not be safe yet.
Task<Outcome> Engine::settle_as(CacheMode mode) {
  ++context.directory.active->host_writes;
  const Sequence batch = batcher.latest();
  batcher.note_staged(mode != CacheMode::buffered);
  bool safe = !context.faulted();
  if (mode == CacheMode::write_through) {
    safe = co_await flusher.flush_through(batch);
  } else if (mode == CacheMode::write_back) {
    safe = co_await batcher.acknowledged.reach(batch);
  }
  if (!safe) co_return Outcome::faulted;
  promised_ = std::max(promised_, batch);
  co_return Outcome::done;
}

}  // namespace eplog
