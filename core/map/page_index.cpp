#include "map/page_index.h"

#include <algorithm>

namespace eplog {

PageIndex::PageIndex(std::uint64_t pages, unsigned ssds)
    : end_(pages), ssds_(ssds), chapters_(divide_up(pages, kChapterPages)) {}

std::uint64_t PageIndex::memory_when_full(std::uint64_t pages, unsigned ssds) {
  return round_up(pages, kChapterPages) * (sizeof(Page) + ssds * sizeof(Checksum));
}

std::uint64_t PageIndex::memory_bytes() const {
  return memory_when_full(present_chapters_ * kChapterPages, ssds_) + waiting_bytes_;
}

const PageIndex::Page& PageIndex::operator[](PageNumber number) const {
  static const Page absent;
  const std::unique_ptr<Chapter>& chapter = chapters_[number.value / kChapterPages];
  return chapter ? chapter->pages[number.value % kChapterPages] : absent;
}

PageIndex::Chapter& PageIndex::make_chapter(PageNumber number) {
  std::unique_ptr<Chapter>& chapter = chapters_[number.value / kChapterPages];
  if (!chapter) {
    chapter = std::make_unique<Chapter>();
    chapter->checksums.resize(kChapterPages * ssds_);
    ++present_chapters_;
  }
  return *chapter;
}

PagePlace PageIndex::place(PageNumber number) const {
  PagePlace place{.block = (*this)[number].block};
  if (place.block == 0) return place;
  const Chapter& chapter = *chapters_[number.value / kChapterPages];
  std::copy_n(&chapter.checksums[number.value % kChapterPages * ssds_], ssds_,
              place.checksums.begin());
  return place;
}

PageNumber PageIndex::next(PageNumber from) const {
  while (from < end_ && !(*this)[from].exists()) {
    const bool has_chapter = chapters_[from.value / kChapterPages] != nullptr;
    from = PageNumber(round_up(from.value + 1, has_chapter ? 1 : kChapterPages));
  }
  return std::min(from, end_);
}

std::uint64_t PageIndex::live_stripes_below(PageNumber limit) const {
  std::uint64_t count = 0;
  for (const auto& chapter : std::span(chapters_).first(limit.value / kChapterPages)) {
    if (chapter) count += chapter->live;
  }
  for (PageNumber page(round_down(limit.value, kChapterPages)); page < limit; ++page) {
    count += (*this)[page].live;
  }
  return count;
}

std::vector<PageNumber> PageIndex::take_touched() {
  for (const PageNumber number : touched_) update(number, [](Page& page) { page.touched = false; });
  return std::exchange(touched_, {});
}

void PageIndex::set(PageNumber number, std::uint64_t live, const PagePlace& place, Bytes waiting) {
  Chapter& chapter = make_chapter(number);
  update(number, [&](Page& page) {
    chapter.changes.clear(page.waiting);
    page.block = place.block;
    page.needs_rewrite = false;
  });
  append(number, live, waiting);
  std::copy_n(place.checksums.begin(), ssds_,
              &chapter.checksums[number.value % kChapterPages * ssds_]);
  if (chapter.changes.is_sparse()) chapter.compact();
}

void PageIndex::Chapter::compact() {
  const ChangeLists old = std::exchange(changes, {});
  for (Page& page : pages) {
    const Changes bytes = old.read(std::exchange(page.waiting, {}));
    changes.append(page.waiting, bytes);
  }
}

Changes PageIndex::read(PageNumber number, std::uint32_t from) const {
  const ChangeLists::List& list = (*this)[number].waiting;
  return list.empty() ? Changes()
                      : chapters_[number.value / kChapterPages]->changes.read(list, from);
}

void PageIndex::add_changes(PageNumber number, std::uint64_t live, Bytes changes) {
  change(number, [&](Page& page) {
    make_chapter(number).changes.append(page.waiting, changes);
    page.live = static_cast<std::uint16_t>(live);
  });
}

void PageIndex::append(PageNumber number, std::uint64_t live, Bytes changes) {
  update(number, [&](Page& page) {
    make_chapter(number).changes.append(page.waiting, changes);
    page.saved_bytes = page.waiting.size();
    page.live = static_cast<std::uint16_t>(live);
  });
}

void PageIndex::note_saved(PageNumber number) {
  update(number, [](Page& page) { page.saved_bytes = page.waiting.size(); });
}

}  // namespace eplog
