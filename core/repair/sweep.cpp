#include "repair/sweep.h"

#include <deque>

#include "engine/read/mender.h"

namespace eplog {
namespace {

// Across all members. The next windows are read while one is decoded and written.
constexpr std::uint64_t kSweepWindowBytes = 4 << 20;
constexpr std::size_t kSweepWindowsAtOnce = 3;
constexpr Time kSaveInterval = std::chrono::seconds(5);
// Beside busy hosts, a sweep rests this many times as long as it works, down to its least rate.
constexpr int kRestPerWork = 3;

Time time_for(std::uint64_t bytes, std::uint64_t rate) {
  const std::chrono::duration<double> seconds(static_cast<double>(bytes) /
                                              static_cast<double>(rate));
  return std::chrono::duration_cast<Time>(seconds);
}

// Returns whether it changed the map. No write makes a CRC, so one that is there is the word's.
bool rekey(Context& context, const CodeWord& word) {
  if (!word.cross_checked || !word.is_whole()) return false;
  Directory& directory = context.directory;
  const StripeNumber stripe = word.pieces.front().stripe;
  StripeUpdate update{.stripe = stripe, .shift = directory.map.shift(stripe)};
  for (const Piece& piece : word.pieces) {
    const Version kept = directory.locate_committed(stripe, *piece.position).version;
    if (!kept.entry.is_crc || !piece.is_crc || !piece.data) continue;
    update.positions |= bit(*piece.position);
    update.entries.at(*piece.position) = {kept.entry.slot,
                                          context.members.hasher()(piece.data.bytes())};
  }
  if (update.positions != 0) directory.map.apply(update);
  return update.positions != 0;
}

}  // namespace

// A window is at most an eighth of a second's work at the capped rate, which keeps the rate even.
std::uint64_t Sweep::window_stripes() const {
  const Geometry& geometry = context_.geometry;
  std::uint64_t member_bytes = kSweepWindowBytes / geometry.ssds;
  if (const std::uint64_t cap = context_.options.repair.max_rate; cap > 0) {
    member_bytes = std::min(member_bytes, cap / 8);
  }
  return std::clamp<std::uint64_t>(member_bytes / geometry.chunk_bytes, 1,
                                   divide_up(geometry.stripes(), 8));
}

Task<bool> Sweep::run(SweepJob& job) {
  const StripeMap& map = context_.directory.map;
  stripes_before_ = map.live_stripes_below(job.cursor);
  stripes_done_ = 0;
  started_ = resumed_ = context_.loop.now();
  requests_seen_ = context_.hosts.requests();
  Time saved = resumed_;

  StripeNumber next = job.cursor;
  std::deque<Window> windows;
  bool hosts_are_busy = false;
  while (true) {
    const bool alone = !hosts_are_busy && context_.options.repair.max_rate == 0;
    while (next < map.end() && windows.size() < (alone ? kSweepWindowsAtOnce : 1) &&
           !job.interrupted()) {
      windows.push_back(start_window(job, next));
      next = windows.back().end;
    }
    if (windows.empty()) break;
    co_await windows.front().work;
    const Window window = std::move(windows.front());
    windows.pop_front();
    job.cursor = window.end;
    stripes_done_ += window.stripes;

    hosts_are_busy = context_.hosts.requests() != requests_seen_;
    co_await keep_pace(job, window.stripes);
    if (context_.loop.now() - saved >= kSaveInterval) {
      co_await save_progress(job);
      saved = context_.loop.now();
    }
  }
  started_.reset();
  co_return job.cursor == map.end() && !context_.faulted();
}

Task<> Sweep::save_progress(const SweepJob& job) {
  const StripeNumber done = job.cursor;
  co_await engine_.committer.save();
  if (job.interrupted()) co_return;
  for (const MemberIndex ssd : members_in(job.rewrite))
    context_.members[ssd].missed.rebuilt_below(done);
}

// The first live stripe that the job needs, or the end.
StripeNumber Sweep::next_stripe(const SweepJob& job, StripeNumber from) const {
  const StripeMap& map = context_.directory.map;
  while (true) {
    from = map.next_live(from, map.end());
    StripeNumber missed = job.rewrite == 0 ? from : map.end();
    for (Mask left = job.rewrite; left != 0; left &= left - 1) {
      missed =
          std::min(missed, context_.members[MemberIndex(std::countr_zero(left))].missed.next(from));
    }
    if (missed == from) return from;
    from = missed;
  }
}

Sweep::Window Sweep::start_window(SweepJob& job, StripeNumber from) {
  const StripeNumber end = context_.directory.map.end();
  const std::uint64_t limit = window_stripes();
  std::vector<StripeNumber> stripes;
  StripeNumber stripe = next_stripe(job, from);
  for (; stripe < end && stripes.size() < limit; stripe = next_stripe(job, stripe + 1)) {
    stripes.push_back(stripe);
  }
  const std::uint64_t count = stripes.size();
  return {stripe, count, mend_window(job, std::move(stripes))};
}

Task<> Sweep::mend_window(SweepJob& job, std::vector<StripeNumber> stripes) {
  Directory& directory = context_.directory;
  std::vector<CodeWord> words;
  std::uint64_t repaired = 0;
  {
    const Gate::Pass pin = directory.pin();
    for (const StripeNumber stripe : stripes) {
      CodeWord word = CodeWord::of_stripe(directory, stripe);
      bool is_needed = job.rewrite == 0 && !word.pieces.empty();
      for (Piece& piece : word.pieces) {
        piece.rewrite = (job.rewrite & bit(piece.member)) != 0;
        is_needed = is_needed || piece.rewrite;
      }
      if (is_needed) words.push_back(std::move(word));
    }
    const MendOptions options{.priority = Priority::background, .cross_check = job.rewrite == 0};
    repaired = co_await mend(context_, words, options);
  }
  if (context_.faulted()) co_return;

  ScrubReport unreported;
  ScrubReport& report = job.report != nullptr ? *job.report : unreported;
  report.repaired_chunks += repaired;
  bool renews_parity = false;
  for (const CodeWord& word : words) {
    report.checked_bytes += word.pieces.size() * context_.geometry.chunk_bytes;
    const std::uint64_t lost = note_losses(context_, word);
    report.lost_chunks += lost;
    if (job.rewrite == 0 && rekey(context_, word)) job.rekeyed = true;
    if (word.inconsistent) ++report.repaired_chunks;
    // A scrub gives up nothing, as the damage may pass. A rebuild cannot leave the stripe's other
    // chunks without parity.
    if (word.inconsistent || (job.rewrite != 0 && !word.is_whole())) {
      co_await engine_.writer.recompute_parity(word.pieces.front().stripe);
      renews_parity = true;
    }
  }
  // That request is only in RAM, so the cursor must not pass before it has been carried out.
  if (renews_parity) co_await engine_.committer.commit(&CommitCounts::repair);
}

Task<> Sweep::keep_pace(const SweepJob& job, std::uint64_t stripes) {
  const RepairOptions& rates = context_.options.repair;
  const std::uint64_t bytes = stripes * context_.geometry.chunk_bytes;
  Loop& loop = context_.loop;
  Time period = loop.now() - resumed_;
  if (context_.hosts.requests() != requests_seen_) {
    const Time yielding = period * (1 + kRestPerWork);
    period = rates.min_rate > 0 ? std::min(yielding, time_for(bytes, rates.min_rate)) : yielding;
  }
  requests_seen_ = context_.hosts.requests();
  if (rates.max_rate > 0) period = std::max(period, time_for(bytes, rates.max_rate));

  co_await loop.yield();
  while (loop.now() < resumed_ + period && !job.interrupted()) {
    co_await context_.changes.wait_until(resumed_ + period);
  }
  resumed_ = loop.now();
}

Progress Sweep::progress(StripeNumber cursor, bool is_active) const {
  const StripeMap& map = context_.directory.map;
  const std::uint64_t done =
      is_active && started_ ? stripes_before_ + stripes_done_ : map.live_stripes_below(cursor);
  const std::uint64_t total = std::max(map.live_stripes(), done);
  Progress progress{.done_bytes = done * context_.geometry.chunk_bytes,
                    .total_bytes = total * context_.geometry.chunk_bytes};
  if (is_active && started_ && stripes_done_ > 0) {
    const std::chrono::duration<double> elapsed = context_.loop.now() - *started_;
    progress.time_left = std::chrono::ceil<std::chrono::seconds>(
        elapsed * static_cast<double>(total - done) / static_cast<double>(stripes_done_));
  }
  return progress;
}

}  // namespace eplog
