#include "checkpoint/page_store.h"

#include <cstring>

#include "coding/erasure_code.h"

namespace eplog {
namespace {

constexpr std::uint64_t kSegmentBlocks = 32;

}  // namespace

PageStore::PageStore(Members& members)
    : members_(members), geometry_(members.geometry()), format_(geometry_) {}

void PageStore::resume(FrameRing journal) {
  journal_blocks_ = {journal.offset / kBlockBytes, journal.bytes / kBlockBytes};
  blocks_ = std::make_unique<SlotAllocator>(
      (geometry_.metadata_bytes - journal.bytes) / kBlockBytes, kSegmentBlocks);
}

// The allocator's slots are the blocks before the journal, and then those after it.
std::optional<Slot> PageStore::slot_of(std::uint64_t block) const {
  if (journal_blocks_.contains(block)) return std::nullopt;
  if (block >= journal_blocks_.end()) block -= journal_blocks_.count;
  return Slot(block - geometry_.metadata_offset / kBlockBytes + 1);
}

std::uint64_t PageStore::block_of(Slot slot) const {
  const std::uint64_t block = geometry_.metadata_offset / kBlockBytes + slot.value - 1;
  return block < journal_blocks_.first ? block : block + journal_blocks_.count;
}

bool PageStore::claim(std::uint64_t block) {
  const std::optional<Slot> slot = slot_of(block);
  return slot && blocks_->claim(*slot);
}

void PageStore::free_retired() {
  for (const std::uint64_t block : std::exchange(retired_, {})) {
    if (const std::optional<Slot> slot = slot_of(block)) blocks_->free(*slot);
  }
}

Task<PageStore::Block> PageStore::read_block(PageNumber number, const PagePlace& place,
                                             unsigned position, Priority priority) {
  const MemberIndex ssd = format_.home(number, position);
  if (!members_.online(ssd)) co_return Block{};
  const Buffer data = members_.basics().loop.buffers().allocate(kBlockBytes);
  Buffers buffers(1, data);
  const Traffic traffic{.metadata = kBlockBytes};
  const bool got =
      co_await members_.read(ssd, place.block * kBlockBytes, std::move(buffers), traffic, priority);
  if (got && members_.basics().hasher(data.bytes()) == place.checksums[position]) {
    co_return Block{data};
  }
  const bool damaged = members_.online(ssd) && !members_.basics().faulted();
  if (got && damaged) members_.count_checksum_errors(ssd);
  co_return Block{.damaged = damaged};
}

// Reads the blocks that have not been tried, and restores the leaves. A second reading is the last
// resort, and outlasts a passing error.
Task<std::vector<PageStore::Block>> PageStore::read_page(PageNumber number, const PagePlace& place,
                                                         Priority priority,
                                                         std::vector<Block> blocks, Mask avoid) {
  for (const bool last_resort : std::array{false, true}) {
    std::vector<std::pair<unsigned, Task<Block>>> reads;
    for (unsigned position = 0; position < geometry_.ssds; ++position) {
      const bool is_spared =
          blocks[position].damaged || (avoid & bit(format_.home(number, position))) != 0;
      if (blocks[position].data || (is_spared && !last_resort)) continue;
      reads.emplace_back(position, read_block(number, place, position, priority));
    }
    for (auto& [position, read] : reads) {
      const Block block = co_await read;
      blocks[position] = {block.data, block.damaged || blocks[position].damaged};
    }
    const auto intact =
        std::ranges::count_if(blocks, [](const Block& block) { return !!block.data; });
    if (intact < geometry_.data_chunks()) continue;
    decode_leaves(place, blocks);
    break;
  }
  co_return blocks;
}

void PageStore::decode_leaves(const PagePlace& place, std::vector<Block>& blocks) const {
  const unsigned k = geometry_.data_chunks();
  std::vector<Region> known;
  std::vector<Region> rows;
  std::vector<Region> lost;
  for (unsigned position = 0; position < geometry_.ssds; ++position) {
    Buffer& data = blocks[position].data;
    if (position < k) {
      std::vector<Region>& regions = data ? known : lost;
      if (!data) data = members_.basics().loop.buffers().allocate(kBlockBytes);
      regions.push_back({position, data.data()});
    } else if (data && rows.size() < lost.size()) {
      rows.push_back({position - k, data.data()});
    }
  }
  decode(known, rows, lost, kBlockBytes);
  for (const Region& leaf : lost) {
    Buffer& data = blocks[leaf.index].data;
    if (members_.basics().hasher(data.bytes()) != place.checksums[leaf.index]) data = {};
  }
}

Task<LeafSource::Found> PageStore::read(LeafNumber number, PagePlace place, Use use) {
  const Priority priority = use == Use::host ? Priority::host : Priority::bulk;
  const PageNumber page = format_.page_of(number);
  const auto position = static_cast<unsigned>(number.value % format_.leaves());
  const Mask avoid = use == Use::host ? members_.worth_avoiding() : 0;
  Block block;
  if ((avoid & bit(format_.home(page, position))) == 0)
    block = co_await read_block(page, place, position, priority);
  Found found;
  if (!block.data) {
    std::vector<Block> tried(geometry_.ssds);
    tried[position] = block;
    const std::vector<Block> blocks =
        co_await read_page(page, place, priority, std::move(tried), avoid);
    found.damaged = std::ranges::any_of(blocks, &Block::damaged);
    block = blocks[position];
  }
  if (!block.data) co_return found;
  found.rows = std::make_unique_for_overwrite<Leaf>();
  std::memcpy(found.rows->data(), block.data.data(), kBlockBytes);
  if (!format_.is_sound(*found.rows)) found.rows.reset();
  co_return found;
}

Task<PageStore::Inspection> PageStore::inspect(PageNumber number, PagePlace place,
                                               Priority priority) {
  std::vector<Block> none(geometry_.ssds);
  const std::vector<Block> blocks = co_await read_page(number, place, priority, std::move(none));
  Inspection inspection;
  for (unsigned position = 0; position < geometry_.ssds; ++position) {
    if (blocks[position].damaged) ++inspection.damaged_blocks;
    if (position < format_.leaves() && !blocks[position].data)
      inspection.lost_leaves |= bit(position);
  }
  co_return inspection;
}

Task<std::vector<PagePlace>> PageStore::write(std::vector<Image> images, Priority priority) {
  std::vector<PagePlace> places;
  std::array<Buffers, kMaxSsds> run;  // Consecutive blocks, by SSD.
  std::vector<Task<bool>> writes;
  const auto write_run = [&] {
    const Traffic traffic{.metadata = run[0].size() * kBlockBytes};
    const std::uint64_t offset = (places.back().block + 1 - run[0].size()) * kBlockBytes;
    for (const MemberIndex ssd : members_in(geometry_.ssd_mask())) {
      writes.push_back(
          members_.write(ssd, offset, std::exchange(run[ssd.value], {}), traffic, priority));
    }
  };

  for (Image& image : images) {
    PagePlace place{.block = block_of(blocks_->allocate(Fill::single))};
    if (!places.empty() && places.back().block + 1 != place.block) write_run();
    std::vector<Region> columns;
    columns.reserve(image.leaves.size());
    for (const Buffer& leaf : image.leaves) {
      columns.push_back({static_cast<unsigned>(columns.size()), leaf.data()});
    }
    for (unsigned position = 0; position < geometry_.ssds; ++position) {
      Buffer block = position < columns.size()
                         ? image.leaves[position]
                         : encode_row(members_.basics().loop.buffers(), columns,
                                      position - format_.leaves(), kBlockBytes);
      place.checksums[position] = members_.basics().hasher(block.bytes());
      run[format_.home(image.number, position).value].push_back(std::move(block));
    }
    places.push_back(place);
  }
  if (!places.empty()) write_run();
  co_await join(writes);
  co_return places;
}

}  // namespace eplog
