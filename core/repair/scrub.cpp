#include "repair/scrub.h"

#include <fmt/core.h>

#include "checkpoint/frame_io.h"
#include "checkpoint/root_io.h"

namespace eplog {
namespace {

Event summary_of(const ScrubReport& report) {
  const bool clean = report.repaired_chunks == 0 && report.lost_chunks == 0;
  return {.kind = clean ? EventKind::scrub_done : EventKind::scrub_found_damage,
          .message = fmt::format("scrub checked {} bytes: {} chunks repaired, {} lost",
                                 report.checked_bytes, report.repaired_chunks, report.lost_chunks)};
}

}  // namespace

Task<> Scrubber::scrub() {
  co_await check_all();
  if (std::exchange(cancelled_, false)) progress_.scrub_cursor.reset();
}

void Scrubber::cancel() {
  cancelled_ = true;
  parts_.sweep.reconsider();
}

Task<> Scrubber::check_all() {
  check(progress_.scrub_cursor.has_value(), "a scrub is begun before it is run");
  ScrubReport& report = progress_.scrub_so_far;
  SweepJob job{.cursor = *progress_.scrub_cursor,
               .interrupted = [this] { return interrupted(); },
               .report = &report};
  if (job.cursor == StripeNumber(0)) {
    co_await parts_.log.check(job);
    co_await check_pages(report);
    co_await parts_.committer.commit(&CommitCounts::repair);
  }
  const bool swept = co_await parts_.sweep.run(job);
  if (!swept) co_return;

  // A full checkpoint replaces damaged frames. It and the commit below replace both roots.
  const std::uint64_t in_checkpoint = co_await count_damage_to_checkpoint();
  if (in_checkpoint > 0) co_await parts_.committer.write_full_checkpoint(stopping_);
  // A label write that was lost leaves an intact older label, so they are renewed regardless.
  const unsigned in_labels = co_await parts_.membership.verify();
  co_await parts_.membership.record();
  report.repaired_chunks += in_checkpoint + in_labels;
  if (interrupted()) co_return;

  progress_.scrub_cursor.reset();
  report.finished = basics_.loop.environment().date();
  progress_.last_scrub = report;
  // This flushes the repairs, too.
  const Result<> saved = co_await parts_.committer.commit(&CommitCounts::repair);
  if (saved) basics_.health.report(summary_of(report));
}

// The next checkpoint rewrites the damaged ones. A lost leaf is left, as the damage may pass.
Task<> Scrubber::check_pages(ScrubReport& report) {
  const PageIndex& index = parts_.map.index();
  const PageFormat& format = parts_.map.format();
  for (PageNumber next; next < index.end() && !interrupted();) {
    const Semaphore::Units no_checkpoint = co_await parts_.committer.hold();
    std::vector<std::pair<PageNumber, Task<PageStore::Inspection>>> reads;
    for (next = index.next(next); next < index.end(); next = index.next(next + 1)) {
      if (basics_.limits.merge_step_pages.reached_by(reads.size())) break;
      if (index[next].block == 0) continue;
      reads.emplace_back(next,
                         parts_.pages.inspect(next, index.place(next), parts_.sweep.priority()));
    }
    for (auto& [page, read] : reads) {
      const PageStore::Inspection found = co_await read;
      if (found.damaged_blocks == 0 || basics_.faulted()) continue;
      std::uint64_t lost = 0;
      for (Mask left = found.lost_leaves; left != 0; left &= left - 1) {
        const LeafNumber leaf(page.value * format.leaves() + std::countr_zero(left));
        const std::vector<ChunkNumber> chunks =
            parts_.directory.lost_with_leaf(basics_.geometry.chunks_of(format.stripes_of(leaf)));
        parts_.losses.report_leaf(chunks);
        lost += chunks.size();
      }
      report.lost_chunks += lost;
      if (lost > 0) continue;
      parts_.map.ask_for_rewrite(page);
      report.repaired_chunks += found.damaged_blocks;
    }
  }
}

Task<std::uint64_t> Scrubber::count_damage_to_checkpoint() {
  const Root& root = parts_.checkpoints.durable();
  FrameReader reader(parts_.members, root.journal, root.tail, root.head);
  std::uint64_t damaged = 0;
  bool readable = true;
  while (readable && !reader.done() && !interrupted()) {
    const Semaphore::Units no_checkpoint = co_await parts_.committer.hold();
    reader.skip_to(root.tail);  // It moves with every checkpoint.
    if (reader.done()) break;
    const Result<Frame> frame = co_await reader.next();
    readable = frame.has_value();
    damaged += frame ? std::popcount(frame->damaged) : 1;
  }
  const Semaphore::Units no_checkpoint = co_await parts_.committer.hold();
  const std::optional<FoundRoot> found = co_await read_root(parts_.members);
  co_return damaged + (found ? found->damaged_copies + (found->without != 0 ? 1 : 0) : 1);
}

}  // namespace eplog
