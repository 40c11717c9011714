// The place of each chunk of the LUN: a cache of the map's pages, which are in the blocks.
//
// Invariants:
//  - Whoever changes a page stages it before letting go of it. So an idle page can be dropped.
//  - A page that maps nothing takes no room, and is never read.
//  - A page that cannot be read says "lost" for every chunk. It is tried again with the next pin,
//    unless it has been staged as it is. Until then the places that it names stay taken, so it is
//    still true if it comes back.
#pragma once

#include <endian.h>
#include <eplog/async/signal.h>

#include <array>
#include <functional>
#include <list>

#include "dedup/backing.h"

namespace eplog::dedup {

class ChunkMap {
  struct Page;

 public:
  // Keeps the pages of some chunks in RAM.
  class Pin {
   public:
    Pin(Pin&& other) noexcept
        : map_(other.map_),
          first_(other.first_),
          end_(other.end_),
          pages_(std::exchange(other.pages_, {})) {}
    Pin& operator=(Pin&&) = delete;
    ~Pin() {
      for (Page* page : pages_) {
        if (page != nullptr) map_.let_go(*page);
      }
    }

    [[nodiscard]] std::uint64_t first() const { return first_; }
    [[nodiscard]] std::uint64_t end() const { return end_; }
    [[nodiscard]] Place operator[](std::uint64_t chunk) const {
      const Page& page = page_of(chunk);
      return Place{le32toh(page.entries[chunk - page.first])};
    }
    void set(std::uint64_t chunk, Place place);

    // These are about the whole page that has the chunk.
    [[nodiscard]] bool damaged(std::uint64_t chunk) const { return page_of(chunk).damaged; }
    [[nodiscard]] Bytes bytes(std::uint64_t chunk) const {
      return std::as_bytes(std::span(page_of(chunk).entries));
    }
    Task<> stage(std::uint64_t chunk) { return map_.stage(page_of(chunk)); }
    // Tells the observer of a change that was staged in some other way.
    void show(std::uint64_t chunk) { map_.show(page_of(chunk), false); }

   private:
    friend ChunkMap;

    Pin(ChunkMap& map, std::uint64_t first, std::uint64_t end);
    [[nodiscard]] Page& page_of(std::uint64_t chunk) const {
      check(chunk >= first_ && chunk < end_, "a chunk that is looked up is pinned");
      return *pages_[pages_[1] != nullptr && chunk >= pages_[1]->first ? 1 : 0];
    }

    ChunkMap& map_;
    std::uint64_t first_;
    std::uint64_t end_;
    std::array<Page*, 2> pages_{};
  };

  // `capacity` counts the pages that are not pinned.
  ChunkMap(Backing& backing, std::uint64_t capacity);
  static std::uint64_t table_bytes(const Layout& layout) { return layout.pages * sizeof(Slot); }
  static std::uint64_t page_bytes(const Layout& layout) { return layout.chunk_bytes + 192; }
  static std::uint64_t pages_in_step(const Layout& layout) {
    return (512 << 10) / layout.chunk_bytes;
  }

  // Finds the pages that the blocks hold. What they map is known once each has been pinned.
  Task<> open();

  // For no more chunks than a page has. It does not wait if is_in_ram() holds for their pages.
  Task<Pin> pin(std::uint64_t first, std::uint64_t end);
  Task<Pin> pin_page(std::uint64_t page);
  // One step of a walk: pins the next few pages that map anything, and moves `page` past them.
  Task<std::vector<Pin>> pin_next(std::uint64_t& page);
  [[nodiscard]] bool is_in_ram(std::uint64_t page) const;

  // The first chunk from `chunk` on that is not as `mapped` says, or `end`.
  Task<std::uint64_t> end_of_run(std::uint64_t chunk, std::uint64_t end, bool mapped);

  [[nodiscard]] std::uint64_t mapped() const { return mapped_; }
  [[nodiscard]] std::uint64_t cached_bytes() const {
    return (idle_.size() + pinned_.size()) * page_bytes(backing_.layout);
  }

  // Is shown each page that has been read or is being staged.
  std::function<void(const Pin& page, bool was_read)> observer;

 private:
  struct Page {
    Page(Loop& loop, std::uint64_t first_chunk, std::uint64_t size)
        : first(first_chunk), entries(size), loaded(loop) {}

    std::uint64_t first;
    std::vector<std::uint32_t> entries;  // As on disk.
    std::list<Page>::iterator position;
    unsigned pins = 0;
    enum : std::uint8_t { unread, reading, ready } state = ready;
    bool damaged = false;
    Signal loaded;
  };

  struct Slot {
    Page* page = nullptr;
    std::uint32_t mapped = 0;  // Chunks, the lost ones too.
  };

  Page& hold(std::uint64_t number);
  void let_go(Page& page);
  void drop_idle(Page& page);
  Task<> load(Page& page);
  Task<> stage(Page& page);
  void show(Page& page, bool was_read);
  void set_mapped(Slot& slot, std::uint64_t chunks);
  Slot& slot_of(const Page& page) { return slots_[page.first / entries_]; }
  [[nodiscard]] std::uint64_t end_of_page(std::uint64_t chunk) const;

  Backing& backing_;
  const std::uint64_t entries_;
  const std::uint64_t capacity_;
  std::vector<Slot> slots_;
  std::list<Page> pinned_;
  std::list<Page> idle_;  // The one that was used longest ago comes first.
  std::uint64_t mapped_ = 0;
};

}  // namespace eplog::dedup
