#include "array/report.h"

#include <fmt/core.h>

namespace eplog {
namespace {

// With the log closed, every write waits for its parity, and only SSDs count.
unsigned failures_tolerated(const Context& context) {
  const Members& members = context.members;
  const unsigned parity = context.geometry.parity;
  const bool needs_log = !context.membership.log_closed || members.log_protects();
  const Mask needed = context.geometry.ssd_mask() | (needs_log ? context.geometry.log_mask() : 0);
  return parity - std::min<unsigned>(parity, std::popcount(needed & ~context.membership.online()));
}

}  // namespace

Status describe(const Engine& engine) {
  const Context& context = engine.context;
  const Geometry& geometry = context.geometry;
  const Directory& directory = context.directory;
  Status status{
      .identity = context.membership.label().identity(),
      .problem = context.members.fault().value_or(Error{}).message,
      .failures_tolerated = failures_tolerated(context),
      .mapped_bytes =
          std::min(directory.map.stored_data_chunks() * geometry.chunk_bytes, geometry.size_bytes),
      .uncommitted_chunks = directory.uncommitted_chunks(),
      .log_used_bytes = context.log.used_bytes(),
      .log_capacity_bytes = geometry.log_bytes,
      .memory_bytes = directory.memory_bytes(),
      .committing = engine.committer.committing(),
      .commits = context.ledger.commits,
      .full_checkpoints = context.ledger.full_checkpoints,
      .wear = context.ledger.wear,
      .host_reads = context.hosts.reads,
      .host_writes = context.hosts.writes,
      .host_flushes = context.hosts.flushes,
      .host_read_bytes = context.hosts.read_bytes,
      .host_written_bytes = context.hosts.written_bytes,
      .last_scrub = context.ledger.last_scrub,
  };
  for (const ChunkRun& run : directory.lost.runs()) {
    const std::uint64_t offset = geometry.offset_of(run.first);
    status.lost.push_back(
        {offset, std::min(geometry.offset_of(run.end()), geometry.size_bytes) - offset});
  }
  const Mask silent = context.watchdog.silent();
  for (const MemberIndex index : members_in(first_bits(geometry.members()))) {
    MemberStatus& member = status.members.emplace_back(context.members[index].status);
    if ((silent & bit(index)) != 0) member.reason = "it is silent, and commands wait for it";
    if (geometry.has_shares() && member.role == Role::ssd) {
      member.parity_share = directory.placement.share(index, directory.shift);
    }
  }
  return status;
}

Task<> list_members(ArrayOptions& options, const Members& members) {
  std::vector<Task<std::string>> lookups;
  for (const std::string& path : listed_paths(options)) {
    lookups.push_back(identify_device(members.loop(), path, options.member_timeout));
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
  Context& context = engine.context;
  Directory& directory = context.directory;
  const Result<> committed = co_await engine.committer.commit(&CommitCounts::request);
  if (!committed) co_return committed;
  const Committer::Turn turn = co_await engine.committer.take_turn();

  Space named(context.geometry);
  const StripeMap& map = directory.map;
  for (StripeNumber stripe = map.next_live({}, map.end()); stripe < map.end();
       stripe = map.next_live(stripe + 1, map.end())) {
    for (unsigned position = 0; position < context.geometry.ssds; ++position) {
      const Version version = directory.locate_committed(stripe, position).version;
      const Slot slot = version.entry.slot;
      if (version.entry.stored() &&
          (!named[version.ssd].claim(slot) || !directory.space[version.ssd].taken(slot))) {
        co_return failure(ErrorCode::damaged, fmt::format("slot {} of SSD {} is shared or free",
                                                          slot.value, version.ssd.value));
      }
    }
  }
  for (const MemberIndex ssd : members_in(context.geometry.ssd_mask())) {
    const std::uint64_t available =
        directory.space.available(ssd) + engine.discarder.held_slots(ssd);
    if (available == named.available(ssd) || context.faulted()) continue;
    co_return failure(ErrorCode::damaged,
                      fmt::format("SSD {} has {} slots available, and should have {}", ssd.value,
                                  available, named.available(ssd)));
  }
  co_return context.health();
}

}  // namespace eplog
