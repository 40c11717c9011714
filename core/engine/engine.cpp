#include "engine/engine.h"

namespace eplog {

Engine::Engine(Loop& loop, const ArrayOptions& options, const OpenOptions& how,
               const Limits& limits, Assembly assembly)
    : health(loop, how.on_event),
      basics(loop, options, how, limits, assembly.label, health),
      members(basics, std::move(assembly.members)),
      membership(basics, members, log_state, std::move(assembly.label)) {
  map.report_losses_to(
      [this](ChunkRun chunks) { return losses.give_up_leaf(directory.lost_with_leaf(chunks)); });
}

Result<> Engine::take_memory(const LayerNeeds& layer) {
  const Result<> taken = memory.take(MemoryNeeds(basics.geometry, basics.how.read_only), layer,
                                     basics.options, basics.loop.environment());
  map.set_cache_bytes(memory.cache_bytes());
  return taken;
}

Task<Result<>> Engine::start(FoundRoot found, std::optional<Sequence> abandoned) {
  watchdog.set_patient(true);
  Result<> result = co_await recover(found, abandoned);
  // After a fault every read has failed, and what was made of that means nothing.
  if (health.faulted()) result = health.result();
  if (result && !basics.how.read_only) result = co_await commit_recovered(found);
  members.set_brittle(false);
  if (!result) health.set_fault(result.error());
  if (!result || basics.how.read_only) co_return result;

  background_.push_back(batcher.run());
  background_.push_back(flusher.run());
  background_.push_back(flusher.follow());
  background_.push_back(triggers.run());
  background_.push_back(discarder.run());
  background_.push_back(membership.run());
  background_.push_back(slow_ssds.run());
  co_return result;
}

// Rebuilds the state in memory, and writes nothing.
Task<Result<>> Engine::recover(FoundRoot found, std::optional<Sequence> abandoned) {
  const Root& root = found.root;
  log.resume(root.log.position, root.log);
  log_state.resume(root.log_closed, log.last());

  // The log devices and the SSDs are read side by side.
  const Mask were_in_service = members.in_service();
  Task<LogContents> scan = read_log(members, root);
  Result<Ledger> ledger = co_await loader.load(found, membership.label().contents);
  LogContents logged = co_await scan;
  if (!ledger) co_return failure(ledger.error());
  books.resume(std::move(*ledger));

  // An unflushed record is accepted on the strength of the members that were read. If one of them
  // went before the commit, that could be wrong; and if during the scan, records may be missing.
  members.set_brittle(true);
  if (root.log_closed) co_return Result<>{};
  for (const MemberIndex index : members_in(were_in_service)) {
    if (members[index].seat.state == MemberState::failed)
      co_return failure(ErrorCode::io, members[index].status.path + " failed during recovery");
  }
  const Result<LogCursor> head = co_await replay.replay(root, std::move(logged), abandoned);
  if (!head) co_return failure(head.error());
  log.resume(root.log.position, *head);
  if (replay.may_lack_flushes(root, *head) && !health.faulted()) {
    books.set_flushes_taken_back(true);
    health.report({.kind = EventKind::data_lost,
                   .message =
                       "the array crashed and lost an SSD's data at once, with flush = fast; "
                       "it may show a moment just before the last flushes"});
  }
  co_return Result<>{};
}

Task<Result<>> Engine::commit_recovered(FoundRoot found) {
  co_await move_roots_to_anchors(members);
  co_await membership.record_start();
  co_await replay.repair_torn();
  // The next root takes the place of the one before this, so this one must be everywhere first.
  if (found.without != 0) co_await write_root(members, found.root.number, found.bytes);
  // A scrub gives the chunks of format 1 keyed checksums.
  if (found.root.format_1 && map.totals().crc_entries > 0) books.repairs().begin_scrub();
  log.set_start_id(membership.label().generation);
  batcher.resume();
  const Result<> committed = co_await committer.commit(&CommitCounts::restart);
  if (committed) loader.finish();
  co_return committed;
}

Task<Result<>> Engine::stop() {
  co_await requests_.drain();
  Result<> result = health.result();
  if (result && !background_.empty()) {
    Task<Result<>> last = committer.commit_if(
        [] { return CommitOrders{.trigger = &CommitCounts::restart, .close_log = true}; });
    result = co_await last;
    co_await discarder.finish();
    // A new generation makes any copy of a member that was taken meanwhile stale.
    co_await membership.record();
  }
  health.set_fault({ErrorCode::stopped, "the array is closed"});
  co_await join(background_);
  co_await watchdog.stop();
  co_return result;
}

Task<> Engine::execute(Request& request, bool settles) {
  const Gate::Pass inside = requests_.enter();
  // The mode may change while the request waits.
  const std::optional<CacheMode> mode =
      settles ? std::optional(mode_for(request.durable)) : std::nullopt;
  const Semaphore::Units slot = co_await request_slots_.take();
  if (health.faulted()) {
    request.outcome = Outcome::faulted;
  } else if (request.operation == Operation::flush) {
    ++hosts.flushes;
    const bool flushed = co_await flusher.flush_through(writer.promised());
    if (!flushed) request.outcome = Outcome::faulted;
  } else if (request.operation == Operation::probe) {
    co_await reader.probe(request);
  } else if (request.operation == Operation::read) {
    co_await read(request);
  } else if (basics.how.read_only) {
    request.outcome = Outcome::read_only;
  } else if (request.length > 0) {
    co_await writer.write(request, mode);
  }
}

Task<> Engine::read(Request& request) {
  ++hosts.reads;
  hosts.read_bytes += request.length;
  Answer answer;
  // Only a read in several steps could see a part of an atomic write.
  if (request.length > basics.limits.read_step_bytes.value()) {
    RangeLock lock = writer.lock(request.offset, request.length);
    co_await lock.granted();
    answer = co_await reader.serve(request);
  } else {
    answer = co_await reader.serve(request);
  }
  answer.give_to(request);
}

}  // namespace eplog
