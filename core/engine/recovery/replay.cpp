#include "engine/recovery/replay.h"

#include <fmt/core.h>

#include "engine/read/fetcher.h"
#include "engine/recovery/format_1_log.h"
#include "log/log_reader.h"

namespace eplog {
namespace {

constexpr std::uint64_t kReplayWindowBytes = 8 << 20;
constexpr std::size_t kMaxReplayWindowRecords = 1024;

struct Replayed {
  Record record;
  LogCursor after;
};

// Whether the members that are here are bound to have every flushed record, and enough to decode
// it.
bool can_trust_log(const Context& context, const LogContents& log) {
  const Members& members = context.members;
  return members.log_protects() || members.lost() <= context.geometry.parity ||
         (members.online_logs() > 0 && log.headers.empty());
}

std::vector<Replayed> take_window(const Context& context, LogContents& log) {
  const Geometry& geometry = context.geometry;
  std::vector<Replayed> window;
  std::uint64_t chunks = 0;
  while (!log.headers.empty() && chunks * geometry.chunk_bytes < kReplayWindowBytes &&
         window.size() < kMaxReplayWindowRecords) {
    Record record = decode_header(log.headers.front(), context.salt, geometry).value_or(Record{});
    chunks += record.chunks.size() + record.full_stripes.size() * geometry.ssds;
    const LogCursor after = cursor_after(record, log.headers.front(), geometry);
    window.push_back({std::move(record), after});
    log.headers.pop_front();
  }
  return window;
}

// Ends the log before a write that may not have landed, unless its flush had begun.
Task<> convert_from_format_1(Context& context, std::vector<Replayed>& window, LogContents& log) {
  std::vector<Record*> records;
  records.reserve(window.size());
  for (Replayed& replayed : window) records.push_back(&replayed.record);
  const std::vector<bool> proven = co_await rekey_records(context, std::move(records));
  for (std::size_t i = 0; i < window.size() && !context.faulted(); ++i) {
    if (proven[i] || window[i].record.sequence <= std::max(log.durable, log.copied)) continue;
    window.resize(i);
    log.headers.clear();
    context.members.report(
        {.kind = EventKind::data_lost,
         .message = "the last writes before the crash cannot be verified with the checksums of "
                    "format 1, and read as they were before; none is known to have been flushed"});
  }
}

struct Verdict {
  bool complete = true;
  std::vector<std::uint32_t> torn;  // Counted from the record's first version.
};

Task<std::vector<Verdict>> check_records(Context& context, std::span<const Replayed> window,
                                         Sequence durable) {
  Epoch trial(context.geometry, context.directory.placement, true);
  std::vector<Fetch> fetches;
  std::vector<std::size_t> ends;
  for (const Replayed& replayed : window) {
    if (replayed.record.sequence > durable) {
      trial.unflushed[static_cast<std::uint32_t>(trial.versions.size())] = replayed.record.sequence;
      trial.add(replayed.record, true);
    }
    ends.push_back(trial.versions.size());
  }
  fetches.reserve(trial.versions.size());
  for (const Version& version : trial.versions) fetches.push_back({{version, &trial}});
  const MendOptions options{.repair = false};
  co_await fetch(context, fetches, options);

  std::vector<Verdict> verdicts(window.size());
  for (std::size_t record = 0, first = 0; record < window.size(); first = ends[record++]) {
    for (std::size_t i = first; i < ends[record]; ++i) {
      if (fetches[i].state == Fetch::State::lost) verdicts[record].complete = false;
      if (fetches[i].was_decoded && context.members.in_service(trial.versions[i].ssd)) {
        verdicts[record].torn.push_back(static_cast<std::uint32_t>(i - first));
      }
    }
  }
  co_return verdicts;
}

bool take(Context& context, const Record& record) {
  Directory& directory = context.directory;
  Epoch& epoch = *directory.active;
  const std::size_t first = epoch.versions.size();
  epoch.add(record, true);
  for (std::size_t i = first; i < epoch.versions.size(); ++i) {
    const Version& version = epoch.versions[i];
    if (version.position < directory.geometry.data_chunks()) {
      directory.lost.remove(directory.geometry.chunk_of(version.stripe, version.position));
    }
    if (!version.entry.stored()) continue;
    if (!directory.space[version.ssd].claim(version.entry.slot)) return false;
    // The ledger does not have the writes since its checkpoint.
    if (context.members.in_service(version.ssd)) {
      context.members[version.ssd].status.lifetime_written_bytes += context.geometry.chunk_bytes;
    }
  }
  return true;
}

}  // namespace

Task<Result<TornVersions>> replay_log(Context& context, Root root) {
  LogContents log = co_await read_log(context.members, context.salt, root);
  if (!context.how.accept_loss && !can_trust_log(context, log)) {
    co_return failure(ErrorCode::faulted,
                      fmt::format("the array was not stopped cleanly, and its last writes may be "
                                  "only on members that are lost: {}; reconnect them",
                                  context.members.describe_lost()));
  }
  const Sequence end = root.log.next + log.headers.size();
  if (!context.how.accept_loss && log.durable >= end) {
    co_return failure(ErrorCode::damaged,
                      fmt::format("log record {} was flushed, but every copy of it that is present "
                                  "is damaged; reconnect any member that is missing",
                                  end.value));
  }

  TornVersions torn;
  while (!log.headers.empty() && !context.faulted()) {
    std::vector<Replayed> window = take_window(context, log);
    if (root.format_1) co_await convert_from_format_1(context, window, log);
    const std::vector<Verdict> verdicts = co_await check_records(context, window, log.durable);
    for (std::size_t i = 0; i < window.size(); ++i) {
      const Sequence sequence = window[i].record.sequence;
      const bool is_unflushed = sequence > log.durable;
      if (!verdicts[i].complete || (is_unflushed && sequence == context.abandoned_record))
        co_return torn;
      const auto first = static_cast<std::uint32_t>(context.directory.active->versions.size());
      if (is_unflushed) context.directory.active->unflushed[first] = sequence;
      for (const std::uint32_t version : verdicts[i].torn) torn.push_back(first + version);
      if (!take(context, window[i].record)) {
        co_return failure(ErrorCode::damaged, "the log names a slot that is in use");
      }
      context.log.resume(root.log.position, window[i].after);
    }
    co_await context.loop.yield();
  }
  co_return torn;
}

Task<> repair_torn(Context& context, TornVersions torn) {
  Epoch& epoch = *context.directory.active;
  const std::size_t step =
      divide_up(kReplayWindowBytes / context.geometry.chunk_bytes, context.geometry.members());
  for (std::size_t first = 0; first < torn.size(); first += step) {
    std::vector<Fetch> fetches;
    for (std::size_t i = first; i < std::min(first + step, torn.size()); ++i) {
      fetches.push_back({{epoch.versions[torn[i]], &epoch}});
    }
    const MendOptions options;
    co_await fetch(context, fetches, options);
    for (const Fetch& item : fetches) {
      if (context.faulted()) co_return;
      if (!item.data()) abandon_if_unflushed(context, epoch, item.source.version);
    }
  }
}

bool abandon_if_unflushed(Context& context, const Epoch& epoch, const Version& version) {
  if (version.group == Version::kNoGroup) return false;
  const std::optional<Sequence> record = epoch.unflushed_record(epoch.groups[version.group]);
  if (!record) return false;
  context.abandoned_record = record;
  context.members.set_fault({ErrorCode::io, "an unflushed write was damaged during recovery"});
  return true;
}

}  // namespace eplog
