#include "array/report.h"

#include <fmt/core.h>

#include "array/stored_chunks.h"

namespace eplog {
namespace {

// With the log closed, every write waits for its parity, and only SSDs count.
unsigned failures_tolerated(const Engine& engine) {
  const Members& members = engine.members;
  const unsigned parity = engine.basics.geometry.parity;
  const bool needs_log = !engine.log_state.closed() || members.log_protects();
  const Mask needed =
      engine.basics.geometry.ssd_mask() | (needs_log ? engine.basics.geometry.log_mask() : 0);
  return parity - std::min<unsigned>(parity, std::popcount(needed & ~engine.membership.online()));
}

}  // namespace

Status describe(const Engine& engine) {
  const Geometry& geometry = engine.basics.geometry;
  const Directory& directory = engine.directory;
  Status status{
      .identity = engine.membership.label().identity(),
      .problem = engine.health.faulted() ? engine.health.result().error().message : "",
      .failures_tolerated = failures_tolerated(engine),
      .mapped_bytes = std::min(stored_chunks(engine) * geometry.chunk_bytes, geometry.size_bytes),
      .uncommitted_chunks = directory.uncommitted_chunks(),
      .log_used_bytes = engine.log.used_bytes(),
      .log_capacity_bytes = geometry.log_bytes,
      .memory_bytes = directory.memory_bytes(),
      .committing = engine.committer.committing(),
      .commits = engine.books.ledger().commits,
      .full_checkpoints = engine.books.ledger().full_checkpoints,
      .wear = engine.books.ledger().wear,
      .host_reads = engine.hosts.reads,
      .host_writes = engine.hosts.writes,
      .host_flushes = engine.hosts.flushes,
      .host_read_bytes = engine.hosts.read_bytes,
      .host_written_bytes = engine.hosts.written_bytes,
      .last_scrub = engine.books.ledger().repairs.last_scrub,
      .lost = engine.losses.extents(),
      .host_unchanged_bytes = engine.hosts.unchanged_bytes,
      .flush = {.lag = engine.flusher.lag().present(),
                .longest_lag = engine.flusher.lag().longest(),
                .may_be_taken_back = engine.books.ledger().flushes_taken_back},
  };
  if (engine.health.faulted()) status.problem_code = engine.health.result().error().code;
  const Mask silent = engine.watchdog.silent();
  for (const MemberIndex index : engine.members.all()) {
    MemberStatus& member = status.members.emplace_back(engine.members[index].status);
    member.silent = (silent & bit(index)) != 0;
    member.slow = (engine.slow_ssds.lasting() & bit(index)) != 0;
    member.rejoins = !engine.members.in_service(index) && engine.members[index].seat.returns;
    if (geometry.has_shares() && member.role == Role::ssd) {
      member.parity_share = engine.basics.placement.share(index, directory.shift());
    }
  }
  return status;
}

Task<> list_members(ArrayOptions& options, const Members& members) {
  std::vector<Task<std::string>> lookups;
  for (const std::string& path : listed_paths(options)) {
    lookups.push_back(identify_device(members.basics().loop, path, options.member_timeout));
  }
  std::vector<std::string> listed;
  for (Task<std::string>& lookup : lookups) {
    std::string identity = co_await lookup;
    listed.push_back(std::move(identity));
  }
  for (const MemberIndex index : members_in(members.in_service())) {
    const Member& member = members[index];
    const std::string& path = member.status.path;
    if (std::ranges::count(listed, member.identity) +
            std::ranges::count(listed_paths(options), path) ==
        0) {
      (member.status.role == Role::ssd ? options.ssds : options.logs).push_back(path);
    }
  }
}

Task<Result<>> audit_slots(Engine& engine) {
  const Result<> committed = co_await engine.committer.commit(&CommitCounts::request);
  if (!committed) co_return committed;
  const Semaphore::Units no_commit = co_await engine.committer.hold();

  const Geometry& geometry = engine.basics.geometry;
  Space named(engine.basics.loop, geometry);
  const Directory::Survey survey = co_await engine.directory.survey(named);
  if (engine.health.faulted()) co_return engine.health.result();
  if (survey.names_a_slot_twice) co_return failure(ErrorCode::damaged, "a slot is shared");
  if (!survey.counts_were_right)
    co_return failure(ErrorCode::damaged, "the map's counts are wrong");
  for (const MemberIndex ssd : members_in(geometry.ssd_mask())) {
    bool agrees =
        engine.space.available(ssd) + engine.space.lent(ssd).count == named.available(ssd);
    for (Section section{ssd, 0}; section.first().value <= geometry.slots; ++section.number) {
      agrees &=
          engine.directory.mapped_slots({&section, 1})[0] == named[ssd].section(section.number);
    }
    if (agrees) continue;
    co_return failure(
        ErrorCode::damaged,
        fmt::format("the slots taken on SSD {} are not those that the map names", ssd.value));
  }
  co_return engine.health.result();
}

}  // namespace eplog
