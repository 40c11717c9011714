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
  update(number, [&](Page& page) {
    page.waiting = Changes();
    page.block = place.block;
    page.needs_rewrite = false;
  });
  append(number, live, waiting);
  std::copy_n(place.checksums.begin(), ssds_,
              &make_chapter(number).checksums[number.value % kChapterPages * ssds_]);
}

void PageIndex::append(PageNumber number, std::uint64_t live, Bytes changes) {
  update(number, [&](Page& page) {
    reserve_more(page.waiting, changes.size());
    page.waiting.insert(page.waiting.end(), changes.begin(), changes.end());
    page.saved_bytes = static_cast<std::uint32_t>(page.waiting.size());
    page.live = static_cast<std::uint16_t>(live);
  });
}

void PageIndex::note_saved(PageNumber number) {
  update(number,
         [](Page& page) { page.saved_bytes = static_cast<std::uint32_t>(page.waiting.size()); });
}

}  // namespace eplog
