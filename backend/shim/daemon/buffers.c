// Keeps tgtd's command buffers while they are in demand, and then gives them back.
//
// tgtd allocates and frees a buffer for every command. Left to malloc, a large one is either
// faulted in afresh, which costs more than the I/O does, or stays in the heap for good. Here freed
// buffers are stacked by size. As many as a stack had to spare throughout a period go back to the
// kernel.
//
// Every buffer still comes from tgtd's own allocator, so whoever takes one over may free() it.

#include <malloc.h>

#include "shim/daemon/daemon.h"

enum {
  kSmallestShift = 12,
// AddressSanitizer has to see every free.
#ifdef __SANITIZE_ADDRESS__
  kLargestShift = kSmallestShift - 1,
#else
  kLargestShift = 25,
#endif
  kTicksPerPeriod = 3 * kTicksPerSecond,
  kMaxFreedBytesPerTick = 32 << 20,  // Hosts wait while the kernel takes pages back.
  kMinTrimBytes = 4 << 20,
};

struct spare_buffer {
  struct spare_buffer* next;
};

struct buffer_stack {
  struct spare_buffer* top;
  size_t count;
  size_t least_count;  // In this period.
  size_t surplus;      // The last period's least count, less those freed since.
};

static void* (*stock_alloc_buffer)(struct iscsi_connection*, size_t);
static struct buffer_stack stacks[64];  // Index n has buffers of at least 2^n bytes.

static int floor_log2(size_t size) { return 63 - __builtin_clzll(size | 1); }

static bool is_stacked(int shift) { return shift >= kSmallestShift && shift <= kLargestShift; }

static void* pop_buffer(struct buffer_stack* stack) {
  struct spare_buffer* buffer = stack->top;
  stack->top = buffer->next;
  --stack->count;
  if (stack->least_count > stack->count) stack->least_count = stack->count;
  if (stack->surplus > stack->count) stack->surplus = stack->count;
  return buffer;
}

// Rounding up costs address space, and no memory until a longer command comes.
static void* alloc_buffer(struct iscsi_connection* conn, size_t size) {
  const int shift = size <= 1U << kSmallestShift ? kSmallestShift : floor_log2(size - 1) + 1;
  if (!is_stacked(shift)) return stock_alloc_buffer(conn, size);
  if (!stacks[shift].top) return stock_alloc_buffer(conn, (size_t)1 << shift);
  return pop_buffer(&stacks[shift]);
}

static void free_buffer(struct iscsi_connection* conn, void* memory) {
  (void)conn;
  const int shift = floor_log2(malloc_usable_size(memory));
  if (!is_stacked(shift)) {
    free(memory);
    return;
  }
  struct spare_buffer* buffer = memory;
  buffer->next = stacks[shift].top;
  stacks[shift].top = buffer;
  ++stacks[shift].count;
}

void buffers_attach(struct iscsi_transport* transport) {
  stock_alloc_buffer = transport->alloc_data_buf;
  transport->alloc_data_buf = alloc_buffer;
  transport->free_data_buf = free_buffer;
}

bool buffers_are_attached(void) { return stock_alloc_buffer != NULL; }

void buffers_tick(uint64_t tick) {
  static size_t untrimmed_bytes = 0;
  size_t freed_bytes = 0;
  for (int shift = kSmallestShift; is_stacked(shift); ++shift) {
    struct buffer_stack* stack = &stacks[shift];
    if (tick % kTicksPerPeriod == 0) {
      stack->surplus = stack->least_count;
      stack->least_count = stack->count;
    }
    while (stack->surplus > 0 && freed_bytes < kMaxFreedBytesPerTick) {
      --stack->surplus;
      free(pop_buffer(stack));
      freed_bytes += (size_t)1 << shift;
    }
  }
  // By itself malloc gives back only the end of its heap.
  untrimmed_bytes += freed_bytes;
  if (untrimmed_bytes < kMinTrimBytes) return;
  malloc_trim(0);
  untrimmed_bytes = 0;
}
