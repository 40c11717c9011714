#include "engine/recovery/replay.h"

#include <fmt/core.h>

namespace eplog {

Task<Result<LogCursor>> LogReplay::replay(Root root, LogContents log,
                                          std::optional<Sequence> abandoned) {
  if (const Result<> whole = check_chain(root, log); !whole) co_return failure(whole.error());

  flushed_ = log.flushed;
  LogCursor head = root.log;
  while (!log.records.empty() && !basics_.faulted()) {
    std::vector<Replayed> step = take_step(log);
    if (root.format_1) co_await convert_from_format_1(step, log);
    const std::vector<Verdict> verdicts = co_await check_records(step, log.durable);
    for (std::size_t i = 0; i < step.size(); ++i) {
      const Record& record = step[i].record;
      const bool is_unflushed = record.sequence > log.durable;
      if (!verdicts[i].complete || (is_unflushed && record.sequence == abandoned)) co_return head;
      if (!take(record, verdicts[i], is_unflushed)) {
        co_return failure(ErrorCode::damaged, "the log names a slot that is in use");
      }
      head = step[i].after;
    }
    co_await basics_.loop.yield();
  }
  co_return head;
}

// The last fast flush may have been on one SSD alone, and then nothing else tells of it.
bool LogReplay::may_lack_flushes(const Root& root, const LogCursor& head) const {
  return root.fast_flush &&
         (flushed_ >= head.next || members_.lost_ssds() > 0 || members_.has_failed_an_ssd_read());
}

// The members that are here must be bound to have every flushed record, and enough to decode it.
Result<> LogReplay::check_chain(const Root& root, const LogContents& log) const {
  if (basics_.how.accept_loss) return {};
  if (!members_.would_suffice(members_.online(), false) &&
      (members_.online_logs() == 0 || !log.records.empty())) {
    return failure(ErrorCode::faulted,
                   fmt::format("the array was not stopped cleanly, and its last writes may be "
                               "only on members that are lost: {}{}",
                               members_.describe_lost(), members_.remedy()));
  }
  const Sequence end = root.log.next + log.records.size();
  if (log.durable < end) return {};
  return failure(ErrorCode::damaged,
                 fmt::format("log record {} was flushed, but every copy of it that is present "
                             "is damaged{}",
                             end.value, members_.remedy()));
}

std::vector<LogReplay::Replayed> LogReplay::take_step(LogContents& log) const {
  const Geometry& geometry = basics_.geometry;
  std::vector<Replayed> step;
  std::uint64_t chunks = 0;
  while (!log.records.empty() &&
         !basics_.limits.replay_step_bytes.reached_by(chunks * geometry.chunk_bytes) &&
         !basics_.limits.replay_step_records.reached_by(step.size())) {
    Record record =
        decode_header(log.records.front().header, basics_.salt, geometry).value_or(Record{});
    chunks += record.chunks.size() + record.full_stripes.size() * geometry.ssds;
    const LogCursor after = cursor_after(record, log.records.front().header, geometry);
    step.push_back({std::move(record), after, log.records.front().intact_on});
    log.records.pop_front();
  }
  return step;
}

// Ends the log before a write that may not have landed, unless its flush had begun.
Task<> LogReplay::convert_from_format_1(std::vector<Replayed>& step, LogContents& log) {
  std::vector<Record*> records;
  records.reserve(step.size());
  for (Replayed& replayed : step) records.push_back(&replayed.record);
  const std::vector<bool> proven = co_await format_1_.rekey(std::move(records));
  for (std::size_t i = 0; i < step.size() && !basics_.faulted(); ++i) {
    if (proven[i] || step[i].record.sequence <= std::max(log.durable, log.copied)) continue;
    step.resize(i);
    log.records.clear();
    basics_.health.report(
        {.kind = EventKind::data_lost,
         .message = "the last writes before the crash cannot be verified with the checksums of "
                    "format 1, and read as they were before; none is known to have been flushed"});
  }
}

Task<std::vector<LogReplay::Verdict>> LogReplay::check_records(std::span<const Replayed> step,
                                                               Sequence durable) {
  Epoch doubtful(basics_.geometry, basics_.placement);
  std::vector<Fetch> fetches;
  std::vector<std::size_t> ends;
  for (const Replayed& replayed : step) {
    if (replayed.record.sequence > durable) {
      doubtful.unflushed[static_cast<std::uint32_t>(doubtful.versions.size())] =
          replayed.record.sequence;
      doubtful.add(replayed.record, true);
    }
    ends.push_back(doubtful.versions.size());
  }
  fetches.reserve(doubtful.versions.size());
  for (std::size_t record = 0; record < step.size(); ++record) {
    // The scan of the log has read its mirrored chunks already, so zeros stand in for them.
    const bool has_copies = (step[record].intact_on & members_.online()) != 0;
    while (fetches.size() < ends[record]) {
      const Version& version = doubtful.versions[fetches.size()];
      fetches.push_back(
          {{has_copies && version.entry.slot == kMirroredSlot ? Version() : version, &doubtful}});
    }
  }
  const MendOptions options{.repair = false};
  co_await fetcher_.fetch(fetches, options);

  std::vector<Verdict> verdicts(step.size());
  for (std::size_t record = 0, first = 0; record < step.size(); first = ends[record++]) {
    for (std::size_t i = first; i < ends[record]; ++i) {
      if (fetches[i].state == Fetch::State::lost) verdicts[record].complete = false;
      if (fetches[i].was_decoded && members_.in_service(doubtful.versions[i].ssd)) {
        verdicts[record].torn.push_back(static_cast<std::uint32_t>(i - first));
      }
    }
  }
  co_return verdicts;
}

bool LogReplay::take(const Record& record, const Verdict& verdict, bool is_unflushed) {
  const Geometry& geometry = basics_.geometry;
  const auto first = static_cast<std::uint32_t>(directory_.active().versions.size());
  Epoch& epoch = directory_.add(record, true);
  for (const StripeRun& run : record.cleared) losses_.note_cleared(geometry.chunks_of(run));
  if (is_unflushed) epoch.unflushed[first] = record.sequence;
  for (const std::uint32_t version : verdict.torn) torn_.push_back(first + version);
  for (std::size_t i = first; i < epoch.versions.size(); ++i) {
    const Version& version = epoch.versions[i];
    if (version.position < geometry.data_chunks()) {
      losses_.note_write(geometry.chunk_of(version.stripe, version.position));
    }
    if (!version.entry.stored()) continue;
    if (!space_.claim(version.ssd, version.entry.slot)) return false;
    // The ledger does not have the writes since its checkpoint.
    if (members_.in_service(version.ssd)) members_.add_history(version.ssd, geometry.chunk_bytes);
  }
  return true;
}

Task<> LogReplay::repair_torn() {
  const Epoch& epoch = directory_.active();
  const std::uint64_t word_bytes =
      std::uint64_t{basics_.geometry.chunk_bytes} * basics_.geometry.members();
  const std::vector<std::uint32_t> torn = std::move(torn_);
  for (std::span<const std::uint32_t> left = torn; !left.empty();) {
    const auto some = left.first(basics_.limits.replay_step_bytes.allow(left.size(), word_bytes));
    left = left.subspan(some.size());
    const MendOptions options;
    const std::vector<Fetch> fetches = co_await fetcher_.fetch(epoch, some, options);
    for (const Fetch& item : fetches) {
      if (basics_.faulted()) co_return;
      if (!item.data()) losses_.abandon_if_unflushed(epoch, item.source.version);
    }
  }
}

}  // namespace eplog
