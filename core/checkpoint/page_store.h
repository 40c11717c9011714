// Reads and writes the map's pages. A page is never written in place: a changed or damaged one goes
// to a free block, and its old block is reused only once a durable root has let go of it.
//
// Owns: the blocks of the metadata that are not the journal's.
// Waits for: the members.
#pragma once

#include "format/frame.h"
#include "map/paged_map.h"
#include "map/slot_allocator.h"
#include "members/members.h"

namespace eplog {

class PageStore final : public LeafSource {
 public:
  struct Image {
    PageNumber number;
    std::vector<Buffer> leaves;
  };

  struct Inspection {
    unsigned damaged_blocks = 0;  // Each was counted as an error of its SSD.
    Mask lost_leaves = 0;
  };

  explicit PageStore(Members& members);

  void resume(FrameRing journal);
  // For a start. False if the block is not one for pages, or is taken already.
  bool claim(std::uint64_t block);
  // The block holds something that the next root will no longer name.
  void retire(std::uint64_t block) { retired_.push_back(block); }
  void free_retired();

  // One read, unless that leaf has to be decoded, or is for a host and on a slow SSD.
  Task<Found> read(LeafNumber number, PagePlace place, Use use) override;
  // Reads every block. The page must stay where it is meanwhile.
  Task<Inspection> inspect(PageNumber number, PagePlace place, Priority priority);
  // Does not flush.
  Task<std::vector<PagePlace>> write(std::vector<Image> images, Priority priority);

 private:
  struct Block {
    Buffer data;  // Only if it is intact.
    bool damaged = false;
  };

  [[nodiscard]] std::optional<Slot> slot_of(std::uint64_t block) const;
  [[nodiscard]] std::uint64_t block_of(Slot slot) const;
  Task<Block> read_block(PageNumber number, const PagePlace& place, unsigned position,
                         Priority priority);
  Task<std::vector<Block>> read_page(PageNumber number, const PagePlace& place, Priority priority,
                                     std::vector<Block> blocks, Mask avoid = 0);
  void decode_leaves(const PagePlace& place, std::vector<Block>& blocks) const;

  Members& members_;
  const Geometry& geometry_;
  PageFormat format_;
  Run<std::uint64_t> journal_blocks_;
  std::unique_ptr<SlotAllocator> blocks_;
  std::vector<std::uint64_t> retired_;
};

}  // namespace eplog
