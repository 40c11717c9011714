#include "repair/sweep.h"

#include <deque>

namespace eplog {
namespace {

// The next steps are read while one is decoded and written.
constexpr std::size_t kSweepStepsAtOnce = 3;
// Beside busy hosts, a sweep rests this many times as long as it works, down to its least rate.
constexpr int kRestPerWork = 3;

Time time_for(std::uint64_t bytes, std::uint64_t rate) {
  const std::chrono::duration<double> seconds(static_cast<double>(bytes) /
                                              static_cast<double>(rate));
  return std::chrono::duration_cast<Time>(seconds);
}

}  // namespace

// A step is at most an eighth of a second's work at the capped rate, which keeps the rate even.
std::uint64_t Sweep::step_stripes() const {
  const Geometry& geometry = basics_.geometry;
  std::uint64_t stripes = divide_up(geometry.stripes(), 8);
  if (const std::uint64_t cap = basics_.options.repair.max_rate; cap > 0) {
    stripes = std::clamp<std::uint64_t>(cap / 8 / geometry.chunk_bytes, 1, stripes);
  }
  return basics_.limits.sweep_step_bytes.allow(stripes,
                                               std::uint64_t{geometry.chunk_bytes} * geometry.ssds);
}

Task<bool> Sweep::run(SweepJob& job) {
  Loop& loop = basics_.loop;
  stripes_before_ = map_.live_stripes_below(job.cursor);
  stripes_done_ = 0;
  started_ = resumed_ = loop.now();
  hosts_.start();
  Time saved = resumed_;

  StripeNumber next = job.cursor;
  std::deque<Step> steps;
  while (true) {
    const bool alone = !hosts_.busy() && basics_.options.repair.max_rate == 0;
    while (next < map_.end() && steps.size() < (alone ? kSweepStepsAtOnce : 1) &&
           !job.interrupted()) {
      steps.push_back(start_step(job, next));
      next = steps.back().end;
    }
    if (steps.empty()) break;
    const std::uint64_t stripes = co_await steps.front().work;
    job.cursor = steps.front().end;
    steps.pop_front();
    stripes_done_ += stripes;

    co_await keep_pace(job, stripes);
    if (basics_.limits.sweep_unsaved_milliseconds.reached_by((loop.now() - saved) /
                                                             std::chrono::milliseconds(1))) {
      co_await save_progress(job);
      saved = loop.now();
    }
  }
  started_.reset();
  co_return job.cursor == map_.end() && !basics_.faulted();
}

Task<> Sweep::save_progress(const SweepJob& job) {
  const StripeNumber done = job.cursor;
  co_await parts_.committer.save();
  if (job.interrupted()) co_return;
  for (const MemberIndex ssd : members_in(job.rewrite))
    parts_.members.missed(ssd).rebuilt_below(done);
}

// The first stripe that the job may need, or the end.
StripeNumber Sweep::next_stripe(const SweepJob& job, StripeNumber from) const {
  while (true) {
    from = map_.next_maybe_live(from);
    StripeNumber missed = job.rewrite == 0 ? from : map_.end();
    for (Mask left = job.rewrite; left != 0; left &= left - 1) {
      missed =
          std::min(missed, parts_.members[MemberIndex(std::countr_zero(left))].missed.next(from));
    }
    if (missed == from) return from;
    from = missed;
  }
}

Sweep::Step Sweep::start_step(SweepJob& job, StripeNumber from) {
  const std::uint64_t limit = step_stripes();
  std::vector<StripeNumber> stripes;
  StripeNumber stripe = next_stripe(job, from);
  for (; stripe < map_.end() && stripes.size() < limit; stripe = next_stripe(job, stripe + 1)) {
    stripes.push_back(stripe);
  }
  return {stripe, mend_stripes(job, std::move(stripes))};
}

Task<std::uint64_t> Sweep::mend_stripes(SweepJob& job, std::vector<StripeNumber> stripes) {
  if (stripes.empty()) co_return 0;
  check((job.rewrite & parts_.members.online()) == 0,
        "no member that is online is rewritten unread");
  const PinnedStripes pinned = co_await parts_.directory.pin(stripes, Use::background);
  // A leaf that became readable later would name chunks that the rebuilt SSDs lack.
  const auto is_unknown = [this](StripeNumber stripe) { return map_.peek(stripe) == nullptr; };
  if (job.rewrite != 0 && std::ranges::any_of(stripes, is_unknown)) {
    const Semaphore::Units settling = co_await parts_.committer.hold();
    co_await parts_.directory.pin(stripes, Use::change);
  }
  std::erase_if(stripes,
                [&](StripeNumber stripe) { return pinned.committed(stripe).positions == 0; });
  std::vector<CodeWord> words;
  std::uint64_t repaired = 0;
  {
    const Gate::Pass held = parts_.directory.hold_versions();
    for (const StripeNumber stripe : stripes) {
      CodeWord word = CodeWord::of_stripe(basics_, pinned.committed(stripe));
      bool is_needed = job.rewrite == 0 && !word.chunks.empty();
      for (CodedChunk& chunk : word.chunks) {
        chunk.rewrite = (job.rewrite & bit(chunk.member)) != 0;
        is_needed = is_needed || chunk.rewrite;
      }
      if (is_needed) words.push_back(std::move(word));
    }
    const MendOptions options{.priority = priority(), .cross_check = job.rewrite == 0};
    repaired = co_await parts_.mender.mend(words, options);
  }
  if (basics_.faulted()) co_return 0;
  if (job.rewrite == 0 && map_.totals().crc_entries > 0) co_await rekey(pinned, words);

  ScrubReport unreported;
  ScrubReport& report = job.report != nullptr ? *job.report : unreported;
  report.repaired_chunks += repaired;
  bool renews_parity = false;
  for (const CodeWord& word : words) {
    report.checked_bytes += word.chunks.size() * basics_.geometry.chunk_bytes;
    const std::uint64_t lost = co_await parts_.losses.note_mended(parts_.directory, word);
    report.lost_chunks += lost;
    if (word.inconsistent) ++report.repaired_chunks;
    // A scrub gives up nothing, as the damage may pass. A rebuild cannot leave the stripe's other
    // chunks without parity.
    const bool lacks_parity = !word.chunks.back().is_parity;
    if (word.inconsistent || (job.rewrite != 0 && (lacks_parity || !word.is_whole()))) {
      co_await parts_.writer.recompute_parity(word.chunks.front().stripe);
      renews_parity = true;
    }
  }
  // That request is only in RAM, so the cursor must not pass before it has been carried out.
  if (renews_parity) co_await parts_.committer.commit(&CommitCounts::repair);
  co_return stripes.size();
}

// No write makes a CRC, so one that is still in the map is the word's.
Task<> Sweep::rekey(const PinnedStripes& pinned, std::span<const CodeWord> words) {
  const Semaphore::Units job = co_await parts_.committer.hold();
  for (const CodeWord& word : words) {
    if (!word.cross_checked || !word.is_whole()) continue;
    StripeUpdate keyed = pinned.committed(word.chunks.front().stripe);
    keyed.positions = 0;
    for (const CodedChunk& chunk : word.chunks) {
      Entry& entry = keyed.entries.at(chunk.position.value_or(0));
      if (!chunk.is_crc || !chunk.data || !entry.is_crc) continue;
      entry = {entry.slot, basics_.hasher(chunk.data.bytes())};
      keyed.positions |= bit(chunk.position.value_or(0));
    }
    if (keyed.positions != 0) parts_.directory.rekey(pinned, keyed);
  }
}

// How long a step is to last, with its rest.
Time Sweep::period_of(std::uint64_t bytes, Time worked, bool hosts_are_busy) const {
  const RepairOptions& rates = basics_.options.repair;
  Time period = worked;
  if (hosts_are_busy) {
    const Time yielding = worked * (1 + kRestPerWork);
    period = rates.min_rate > 0 ? std::min(yielding, time_for(bytes, rates.min_rate)) : yielding;
  }
  return rates.max_rate > 0 ? std::max(period, time_for(bytes, rates.max_rate)) : period;
}

Task<> Sweep::keep_pace(const SweepJob& job, std::uint64_t stripes) {
  const std::uint64_t bytes = stripes * basics_.geometry.chunk_bytes;
  Loop& loop = basics_.loop;
  const Time worked = loop.now() - resumed_;
  hosts_.look();
  const bool hosts_are_busy = hosts_.busy();

  co_await loop.yield();
  while (!job.interrupted()) {
    const Time end = resumed_ + period_of(bytes, worked, hosts_are_busy);
    if (loop.now() >= end) break;
    co_await basics_.health.wait_until(end, parts_.members.seats_changed(), orders_changed_,
                                       stopping_.signal());
  }
  resumed_ = loop.now();
}

Progress Sweep::progress(StripeNumber cursor, bool is_active) const {
  const std::uint64_t done =
      is_active && started_ ? stripes_before_ + stripes_done_ : map_.live_stripes_below(cursor);
  const std::uint64_t total = std::max(map_.totals().live_stripes, done);
  Progress progress{.done_bytes = done * basics_.geometry.chunk_bytes,
                    .total_bytes = total * basics_.geometry.chunk_bytes};
  if (is_active && started_ && stripes_done_ > 0) {
    const std::chrono::duration<double> elapsed = basics_.loop.now() - *started_;
    progress.time_left = std::chrono::ceil<std::chrono::seconds>(
        elapsed * static_cast<double>(total - done) / static_cast<double>(stripes_done_));
  }
  return progress;
}

}  // namespace eplog
