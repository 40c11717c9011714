#include "repair/scrub.h"

#include <fmt/core.h>

#include "checkpoint/checkpoint_reader.h"
#include "engine/read/mender.h"

namespace eplog {
namespace {

constexpr std::uint64_t kLogScrubWindowBytes = 8 << 20;
constexpr std::size_t kHeadersAtOnce = 32;

class Scrubber {
 public:
  Scrubber(Engine& engine, std::function<bool()> interrupted)
      : engine_(engine),
        context_(engine.context),
        members_(context_.members),
        report_(context_.ledger.scrub_so_far),
        interrupted_(std::move(interrupted)) {}

  // Covers the batches so far. If their epoch is committed meanwhile, the rest no longer matters.
  Task<> check_log() {
    engine_.batcher.seal();
    const Sequence committed = context_.committed;
    const Epoch* epoch = context_.directory.active.get();
    const std::size_t groups = epoch->groups.size();
    const std::size_t headers = epoch->headers.size();
    const auto is_current = [&] {
      return context_.committed == committed && context_.directory.active.get() == epoch &&
             !interrupted_();
    };
    co_await engine_.batcher.wait_until_written(engine_.batcher.latest());

    const Geometry& geometry = context_.geometry;
    const std::size_t step =
        divide_up(kLogScrubWindowBytes / geometry.chunk_bytes, geometry.members());
    for (std::size_t first = 0; first < groups && is_current(); first += step) {
      co_await check_groups(*epoch, first, std::min(first + step, groups));
    }
    for (std::size_t first = 0; first < headers && is_current(); first += kHeadersAtOnce) {
      const Gate::Pass pin = context_.directory.pin();
      std::vector<Task<>> checks;
      for (std::size_t i = first; i < std::min(first + kHeadersAtOnce, headers); ++i) {
        for (const MemberIndex log : members_in(members_.online() & geometry.log_mask())) {
          checks.push_back(check_header(log, epoch->headers[i]));
        }
      }
      co_await join(checks);
    }
  }

  // Damaged frames are replaced by a full checkpoint, and roots by the next two checkpoints.
  Task<> check_checkpoint(const bool& stopping) {
    const std::uint64_t fulls = context_.checkpoints.full_count();
    const Root root = context_.checkpoints.durable();
    CheckpointReader reader(members_, context_.salt, root);
    std::uint64_t damaged = 0;
    bool readable = true;
    while (readable && !reader.done() && !interrupted_()) {
      const Committer::Turn turn = co_await engine_.committer.take_turn();
      if (context_.checkpoints.full_count() != fulls) break;  // These frames are obsolete.
      const Result<Frame> frame = co_await reader.next();
      readable = frame.has_value();
      damaged += frame ? std::popcount(frame->damaged) : 1;
    }
    {
      const Committer::Turn turn = co_await engine_.committer.take_turn();
      const std::optional<FoundRoot> found = co_await read_root(members_, context_.salt);
      damaged += found ? found->damaged_copies + (found->without != 0 ? 1 : 0) : 1;
    }
    if (damaged == 0) co_return;
    report_.repaired_chunks += damaged;
    co_await engine_.committer.write_full_checkpoint(stopping);
  }

  Task<> check_labels() {
    report_.repaired_chunks += co_await context_.membership.verify();
    // A label write that was lost leaves an intact older label, so they are renewed regardless.
    co_await context_.membership.record();
  }

 private:
  Task<> check_groups(const Epoch& epoch, std::size_t first, std::size_t end) {
    const Gate::Pass pin = context_.directory.pin();
    std::vector<CodeWord> words;
    for (std::size_t i = first; i < end; ++i) {
      words.push_back(CodeWord::of_group(context_.geometry, epoch, epoch.groups[i]));
      report_.checked_bytes += words.back().pieces.size() * context_.geometry.chunk_bytes;
    }
    const MendOptions options{.priority = Priority::background};
    const std::uint64_t repaired = co_await mend(context_, words, options);
    report_.repaired_chunks += repaired;
    if (context_.faulted()) co_return;
    for (const CodeWord& word : words) report_.lost_chunks += note_losses(context_, word);
  }

  Task<> check_header(MemberIndex log, HeaderPlace place) {
    const Buffer bytes = co_await members_.read_metadata(
        log, context_.geometry.offset_of(place.position), place.bytes);
    const std::optional<Record> record =
        decode_header(bytes.bytes(), context_.salt, context_.geometry);
    if ((record && record->position == place.position) || !members_.online(log)) co_return;
    ++members_[log].status.errors.checksum;
    ++report_.repaired_chunks;
  }

  Engine& engine_;
  Context& context_;
  Members& members_;
  ScrubReport& report_;
  std::function<bool()> interrupted_;
};

void announce(const Members& members, const ScrubReport& report) {
  const bool clean = report.repaired_chunks == 0 && report.lost_chunks == 0;
  members.report(
      {.kind = clean ? EventKind::scrub_done : EventKind::scrub_found_damage,
       .message = fmt::format("scrub checked {} bytes: {} chunks repaired, {} lost",
                              report.checked_bytes, report.repaired_chunks, report.lost_chunks)});
}

}  // namespace

Task<> scrub(Engine& engine, Sweep& sweep, std::function<bool()> interrupted,
             const bool& stopping) {
  Context& context = engine.context;
  Ledger& ledger = context.ledger;
  if (!ledger.scrub_cursor) co_return;
  SweepJob job{
      .cursor = *ledger.scrub_cursor, .interrupted = interrupted, .report = &ledger.scrub_so_far};
  Scrubber scrubber(engine, interrupted);
  if (job.cursor == StripeNumber(0)) {
    co_await scrubber.check_log();
    co_await engine.committer.commit(&CommitCounts::repair);
  }
  const bool swept = co_await sweep.run(job);
  if (!swept) co_return;
  co_await scrubber.check_checkpoint(stopping);
  co_await scrubber.check_labels();
  if (job.rekeyed) co_await engine.committer.write_full_checkpoint(stopping);
  if (interrupted()) co_return;

  ledger.scrub_cursor.reset();
  ledger.last_scrub = ledger.scrub_so_far;
  // This flushes the repairs, too.
  const Result<> saved = co_await engine.committer.commit(&CommitCounts::repair);
  if (saved) announce(context.members, ledger.scrub_so_far);
}

}  // namespace eplog
