#include "scsi/buffer_loan.h"

#include <eplog/async/buffer.h>
#include <eplog/async/check.h>

#include <atomic>
#include <cstdlib>
#include <cstring>

namespace eplog::scsi {

struct BufferLoan::Owner {
  Owner() = default;
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner() { std::free(taken); }

  void* taken = nullptr;
};

void BufferLoan::begin(const eplog_command& command, Request& request) {
  if (command.lends_buffer) request.memory = owner_ = std::make_shared<Owner>();
}

void BufferLoan::end(const eplog_command& command, Request& request) {
  if (!request.memory) return;
  const std::shared_ptr<Owner> owner = std::move(owner_);
  const bool has_moved = request.memory != owner;
  if (!has_moved) request.memory.reset();
  is_taken_ = owner.use_count() > 1;
  std::atomic_thread_fence(std::memory_order_acquire);

  const bool reads = request.operation == Operation::read;
  if (is_taken_) owner->taken = reads ? command.in : const_cast<std::uint8_t*>(command.out);
  if (is_taken_ && reads) {
    const std::size_t size = round_up(command.in_length, kPageBytes);
    replacement_ = static_cast<std::uint8_t*>(std::aligned_alloc(kPageBytes, size));
    check(replacement_ != nullptr, "there is memory for a buffer");
    std::memset(replacement_, 0, size);
  }
  if (reads && (is_taken_ || has_moved))
    std::memcpy(is_taken_ ? replacement_ : command.in, request.into.data(), request.into.size());
}

void BufferLoan::describe(eplog_reply& reply) const {
  reply.takes_buffer = is_taken_;
  reply.replacement = replacement_;
}

}  // namespace eplog::scsi
