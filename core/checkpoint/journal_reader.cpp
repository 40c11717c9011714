#include "checkpoint/journal_reader.h"

#include "checkpoint/frame_io.h"

namespace eplog {
namespace {

// A later checkpoint's sweep restates half of what the journal says, and that half is left out.
class Load final : public JournalVisitor {
 public:
  Load(const Basics& basics, const Root& root, JournalTargets targets, JournalContents& contents)
      : index_(targets.index),
        targets_(targets),
        most_bytes_(basics.limits.loaded_change_bytes),
        contents_(contents),
        order_(basics.geometry),
        swept_at_end_(root.swept) {
    contents_.window_end = index_.end();
  }

  void begin_checkpoint(std::uint64_t swept_before, std::uint64_t swept_after) override {
    contents_.starts.push_back({frame, swept_before});
    swept_later_ = order_.passed(swept_after, swept_at_end_);
  }
  bool wants(PageNumber number) override { return !order_.is_among(number.value, swept_later_); }
  SectionBits* bits_of(Section section) override {
    if (targets_.space == nullptr || order_.is_among(order_.place_of(section), swept_later_)) {
      return nullptr;
    }
    return &targets_.space->to_load(section.ssd).section_to_load(section.number);
  }
  void page(PageNumber number, std::uint64_t live, const PagePlace& place, Bytes waiting) override {
    index_.set(number, live, place, {});
    changes(number, live, waiting);
  }
  void changes(PageNumber number, std::uint64_t live, Bytes more) override {
    PageNumber& end = contents_.window_end;
    index_.append(number, live, targets_.window_start <= number && number < end ? more : Bytes());
    while (end - targets_.window_start > 1 && (index_.waiting_bytes() > targets_.window_bytes ||
                                               most_bytes_.exceeded_by(index_.waiting_bytes()))) {
      end = PageNumber(end.value - 1);
      if (index_[end].exists()) index_.set(end, index_[end].live, index_.place(end), {});
    }
  }
  void ledger(Ledger ledger) override { contents_.ledger = std::move(ledger); }

  FrameCursor frame;  // The one that is being decoded.

 private:
  PageIndex& index_;
  JournalTargets targets_;
  const Limit& most_bytes_;
  JournalContents& contents_;
  SweepOrder order_;
  std::uint64_t swept_at_end_;
  Run<std::uint64_t> swept_later_{};
};

}  // namespace

Task<Result<JournalContents>> read_journal(Members& members, Root root, JournalTargets targets) {
  JournalContents contents;
  Load load(members.basics(), root, targets, contents);
  FrameReader reader(members, root.journal, root.tail, root.head);
  while (!reader.done()) {
    load.frame = reader.cursor();
    const Result<Frame> frame = co_await reader.next();
    if (!frame) co_return failure(frame.error());
    Task<> reading = reader.read_ahead();
    co_await members.basics().loop.yield();  // That sends the reads on their way.
    const bool is_sound = decode_journal(frame->payload, members.geometry(), load);
    co_await reading;
    if (!is_sound) {
      co_return failure(ErrorCode::damaged, "a checkpoint passes its checksums but is malformed");
    }
    contents.damaged |= std::exchange(contents.lack_last_frame, frame->damaged);
  }
  for (const MemberIndex ssd : members_in(members.geometry().ssd_mask())) {
    if (targets.space != nullptr) targets.space->to_load(ssd).count_loaded();
  }
  co_return contents;
}

JournalWindow::JournalWindow(Members& members, PageStore& pages, const Root& root,
                             std::uint64_t window_bytes)
    : members_(members),
      pages_(pages),
      format_(members.geometry()),
      root_(root),
      window_bytes_(window_bytes),
      moving_(members.basics().loop, 1),
      index_(format_.pages(), members.geometry().ssds) {}

Task<> JournalWindow::move_to(PageNumber page) {
  index_ = PageIndex(format_.pages(), members_.geometry().ssds);
  const JournalTargets targets{index_, nullptr, page, window_bytes_};
  const Result<JournalContents> contents = co_await read_journal(members_, root_, targets);
  window_ = {page, contents ? contents->window_end - page : 0};
  if (!contents) members_.basics().health.set_fault(contents.error());
}

Task<LeafSource::Found> JournalWindow::read(LeafNumber number, PagePlace /*place*/, Use use) {
  const PageNumber page = format_.page_of(number);
  PagePlace stored;
  Changes changes;
  {
    const Semaphore::Units alone = co_await moving_.take();
    if (!window_.contains(page) && !members_.basics().faulted()) co_await move_to(page);
    if (members_.basics().faulted()) co_return Found{};
    stored = index_.place(page);
    changes = index_.waiting(page);
  }
  Found found{std::make_unique<Leaf>()};
  if (stored.block != 0) found = co_await pages_.read(number, stored, use);
  found.changes = std::move(changes);
  co_return found;
}

}  // namespace eplog
