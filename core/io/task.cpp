#include <eplog/async/task.h>

#include <array>
#include <utility>

namespace eplog::detail {
namespace {

// AddressSanitizer has to see every free.
#if defined(__SANITIZE_ADDRESS__)
constexpr std::size_t kMaxKeptBytes = 0;
#else
constexpr std::size_t kMaxKeptBytes = 1 << 20;  // Of each size.
#endif
constexpr std::size_t kFrameStep = 64;

struct FreeFrame {
  FreeFrame* next;
};

struct Shelf {
  FreeFrame* first = nullptr;
  std::size_t count = 0;
};

// With no destructor, using it needs no test of whether this thread has made it yet.
thread_local constinit std::array<Shelf, 32> shelves_by_steps;

struct ShelfClearer {
  ShelfClearer() = default;
  ShelfClearer(const ShelfClearer&) = delete;
  ShelfClearer& operator=(const ShelfClearer&) = delete;
  ~ShelfClearer() {
    for (Shelf& shelf : shelves_by_steps) {
      while (shelf.first != nullptr)
        ::operator delete(std::exchange(shelf.first, shelf.first->next));
      shelf.count = kMaxKeptBytes;  // Nothing that is freed later is kept.
    }
  }
};

[[gnu::noinline]] void clear_shelves_at_exit() { const thread_local ShelfClearer clearer; }

}  // namespace

void* Recycled::operator new(std::size_t size) {  // NOLINT(*-new-delete-overloads)
  const std::size_t steps = (size + kFrameStep - 1) / kFrameStep;
  if (steps >= shelves_by_steps.size() || shelves_by_steps[steps].first == nullptr) {
    return ::operator new(steps * kFrameStep);
  }
  Shelf& shelf = shelves_by_steps[steps];
  --shelf.count;
  __builtin_prefetch(shelf.first->next, 1);
  return std::exchange(shelf.first, shelf.first->next);
}

void Recycled::operator delete(void* memory, std::size_t size) {
  const std::size_t steps = (size + kFrameStep - 1) / kFrameStep;
  if (steps >= shelves_by_steps.size() ||
      (shelves_by_steps[steps].count + 1) * steps * kFrameStep > kMaxKeptBytes) {
    return ::operator delete(memory);
  }
  Shelf& shelf = shelves_by_steps[steps];
  shelf.first = new (memory) FreeFrame{shelf.first};
  if (++shelf.count == 1) clear_shelves_at_exit();
}

}  // namespace eplog::detail
