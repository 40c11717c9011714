#include <eplog/async/buffer.h>

#include <eplog/async/check.h>
#include <eplog/async/task.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>

namespace eplog {
namespace {

// The first slabs are small, for small arrays. Later ones are huge pages, which the kernel pins
// for direct I/O far more cheaply.
constexpr std::size_t kSmallSlabs = 8;
constexpr std::size_t kSmallSlabBytes = 128 << 10;
constexpr std::size_t kHugeSlabBytes = 2 << 20;

std::size_t size_class_of(std::size_t size) { return std::bit_width((size - 1) / kPageBytes); }

std::byte* allocate_aligned(std::size_t alignment, std::size_t size) {
  void* memory = std::aligned_alloc(alignment, round_up(size, alignment));
  check(memory != nullptr, "there is memory for a buffer");
  return static_cast<std::byte*>(memory);
}

}  // namespace

struct Buffer::Slab {
  Slab(BufferPool& owner, std::size_t block_bytes, bool is_huge, std::size_t place)
      : pool(owner),
        huge(is_huge),
        bytes(huge ? kHugeSlabBytes : kSmallSlabBytes),
        memory(allocate_aligned(huge ? kHugeSlabBytes : kPageBytes, bytes)),
        blocks(bytes / block_bytes),
        index(place) {
    if (huge) madvise(memory, bytes, MADV_HUGEPAGE);  // Only advice: ordinary pages work too.
    std::byte* end = memory + bytes;
    for (Block& block : blocks) {
      end -= block_bytes;
      block = {.slab = this, .data = end};
      free.push_back(&block);
    }
  }
  Slab(const Slab&) = delete;
  Slab& operator=(const Slab&) = delete;
  ~Slab() { std::free(memory); }

  [[nodiscard]] bool is_surplus() const { return huge && free.size() == blocks.size(); }

  // malloc may keep what is freed, and the kernel would make a huge page of it again.
  void give_back_pages() const {
    madvise(memory, bytes, MADV_NOHUGEPAGE);
    madvise(memory, bytes, MADV_DONTNEED);
  }

  BufferPool& pool;
  const bool huge;
  const std::size_t bytes;
  std::byte* const memory;
  std::vector<Block> blocks;
  std::vector<Block*> free;
  std::size_t index;  // On its shelf.
  bool used = false;  // Since the last trim.
};

struct Buffer::Loose : Block, detail::Recycled {
  Loose(std::byte* memory, std::shared_ptr<void> lender)
      : Block{.data = memory}, owner(std::move(lender)) {}

  std::shared_ptr<void> owner;  // Null if it came from the heap.
};

bool Buffer::is_borrowed() const {
  return block_ != nullptr && block_->slab == nullptr && static_cast<Loose*>(block_)->owner;
}

void Buffer::release() {
  if (block_->slab != nullptr) {
    block_->slab->pool.put_back(block_);
    return;
  }
  if (!is_borrowed()) std::free(block_->data);
  delete static_cast<Loose*>(block_);
}

BufferPool::BufferPool() = default;
BufferPool::~BufferPool() = default;

Buffer BufferPool::allocate(std::size_t size) {
  check(size > 0 && size <= UINT32_MAX, "a buffer has a size");
  const std::size_t size_class = size_class_of(size);
  Buffer::Block* block = size_class < kSizeClasses
                             ? take(size_class)
                             : new Buffer::Loose(allocate_aligned(kPageBytes, size), nullptr);
  block->size = static_cast<std::uint32_t>(size);
  return Buffer(block);
}

Buffer BufferPool::allocate_zeroed(std::size_t size) {
  Buffer buffer = allocate(size);
  std::memset(buffer.data(), 0, size);
  return buffer;
}

Buffer BufferPool::allocate_copy(Bytes contents, std::size_t unit) {
  Buffer buffer = allocate(round_up(contents.size(), unit));
  std::ranges::copy(contents, buffer.data());
  std::memset(buffer.data() + contents.size(), 0, buffer.size() - contents.size());
  return buffer;
}

Buffer BufferPool::borrow(std::span<std::byte> pages, std::shared_ptr<void> owner) {
  check(owner && is_page_aligned(pages.data()) && pages.size() % kPageBytes == 0 &&
            pages.size() <= UINT32_MAX,
        "what is borrowed has an owner, and suits direct I/O");
  Buffer buffer(new Buffer::Loose(pages.data(), std::move(owner)));
  buffer.block_->size = static_cast<std::uint32_t>(pages.size());
  return buffer;
}

Buffer BufferPool::copy_if_borrowed(Buffer buffer) {
  return buffer.is_borrowed() ? allocate_copy(buffer.bytes(), 1) : std::move(buffer);
}

Buffer BufferPool::scratch(std::size_t size) {
  Buffer& shared = scratch_[size];
  if (!shared) shared = allocate(size);
  return shared;
}

Buffer::Block* BufferPool::take(std::size_t size_class) {
  auto& [slabs, first_with_room] = shelves_[size_class];
  while (first_with_room < slabs.size() && slabs[first_with_room]->free.empty()) ++first_with_room;
  if (first_with_room == slabs.size()) {
    const bool huge = small_slabs_ == kSmallSlabs || kPageBytes << size_class >= kSmallSlabBytes;
    slabs.push_back(
        std::make_unique<Buffer::Slab>(*this, kPageBytes << size_class, huge, slabs.size()));
    ++(huge ? empty_slabs_ : small_slabs_);
  }
  Buffer::Slab& slab = *slabs[first_with_room];
  if (slab.is_surplus()) --empty_slabs_;
  slab.used = true;
  Buffer::Block* block = slab.free.back();
  slab.free.pop_back();
  return block;
}

void BufferPool::put_back(Buffer::Block* block) {
  Buffer::Slab& slab = *block->slab;
  slab.free.push_back(block);
  if (slab.is_surplus()) ++empty_slabs_;
  Shelf& shelf = shelves_[size_class_of(block->size)];
  shelf.first_with_room = std::min(shelf.first_with_room, slab.index);
}

void BufferPool::trim() {
  scratch_.clear();  // Or each would hold on to its slab for good.
  for (Shelf& shelf : shelves_) {
    std::vector<std::unique_ptr<Buffer::Slab>> kept;
    for (std::unique_ptr<Buffer::Slab>& slab : shelf.slabs) {
      if (std::exchange(slab->used, false) || !slab->is_surplus()) {
        slab->index = kept.size();
        kept.push_back(std::move(slab));
      } else {
        slab->give_back_pages();
        --empty_slabs_;
      }
    }
    shelf = {.slabs = std::move(kept)};
  }
}

std::size_t BufferPool::held_bytes() const {
  std::size_t bytes = 0;
  for (const Shelf& shelf : shelves_) {
    for (const std::unique_ptr<Buffer::Slab>& slab : shelf.slabs) bytes += slab->bytes;
  }
  return bytes;
}

}  // namespace eplog
