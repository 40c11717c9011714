// What RAM keeps of every page of the map: where it is, and the changes that wait to be merged
// into it. A page that maps nothing takes no memory to speak of.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "map/change_lists.h"

namespace eplog {

class PageIndex {
 public:
  struct Page {
    ChangeLists::List waiting;
    std::uint64_t block = 0;
    std::uint32_t saved_bytes = 0;  // So much of `waiting` is in the journal.
    std::uint16_t live = 0;         // Stripes, with the changes. Too high after a leaf is given up.
    bool touched = false;
    bool needs_rewrite = false;

    [[nodiscard]] bool exists() const { return live > 0 || block != 0 || !waiting.empty(); }
    [[nodiscard]] std::uint32_t unsaved_bytes() const { return waiting.size() - saved_bytes; }
  };

  PageIndex(std::uint64_t pages, unsigned ssds);
  // Without the changes.
  static std::uint64_t memory_when_full(std::uint64_t pages, unsigned ssds);

  [[nodiscard]] const Page& operator[](PageNumber number) const;
  [[nodiscard]] PagePlace place(PageNumber number) const;
  [[nodiscard]] Changes waiting(PageNumber number) const { return read(number, 0); }
  [[nodiscard]] Changes unsaved(PageNumber number) const {
    return read(number, (*this)[number].saved_bytes);
  }
  // The first page that exists from `from` on, or end().
  [[nodiscard]] PageNumber next(PageNumber from) const;
  [[nodiscard]] PageNumber end() const { return end_; }
  [[nodiscard]] std::uint64_t existing() const { return existing_; }
  [[nodiscard]] std::uint64_t live_stripes_below(PageNumber limit) const;
  [[nodiscard]] std::uint64_t waiting_bytes() const { return waiting_bytes_; }
  [[nodiscard]] std::uint64_t memory_bytes() const;

  // Lets `edit` change a page, and leaves that for the next checkpoint to save.
  template <typename Edit>
  void change(PageNumber number, Edit edit) {
    update(number, [&](Page& page) {
      edit(page);
      if (!std::exchange(page.touched, true)) touched_.push_back(number);
    });
  }
  void add_changes(PageNumber number, std::uint64_t live, Bytes changes);
  // The pages that have changed since the last call.
  std::vector<PageNumber> take_touched();

  // These follow the journal, as it is written or read.
  void set(PageNumber number, std::uint64_t live, const PagePlace& place, Bytes waiting);
  void append(PageNumber number, std::uint64_t live, Bytes changes);
  void note_saved(PageNumber number);

 private:
  static constexpr std::uint64_t kChapterPages = 256;

  struct Chapter {
    std::array<Page, kChapterPages> pages;
    std::vector<Checksum> checksums;  // n for each page.
    std::uint64_t live = 0;
    ChangeLists changes;

    void compact();
  };

  Chapter& make_chapter(PageNumber number);
  [[nodiscard]] Changes read(PageNumber number, std::uint32_t from) const;

  template <typename Edit>
  void update(PageNumber number, Edit edit) {
    Chapter& chapter = make_chapter(number);
    Page& page = chapter.pages[number.value % kChapterPages];
    existing_ -= page.exists() ? 1 : 0;
    chapter.live -= page.live;
    waiting_bytes_ -= page.waiting.memory_bytes();
    edit(page);
    existing_ += page.exists() ? 1 : 0;
    chapter.live += page.live;
    waiting_bytes_ += page.waiting.memory_bytes();
  }

  PageNumber end_;
  unsigned ssds_;
  std::vector<std::unique_ptr<Chapter>> chapters_;
  std::vector<PageNumber> touched_;
  std::uint64_t present_chapters_ = 0;
  std::uint64_t existing_ = 0;
  std::uint64_t waiting_bytes_ = 0;
};

}  // namespace eplog
