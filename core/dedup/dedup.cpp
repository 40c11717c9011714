#include "dedup/dedup.h"

#include <eplog/async/range_lock.h>
#include <fmt/core.h>

#include "dedup/losses.h"
#include "dedup/saved_index.h"
#include "dedup/startup.h"
#include "dedup/writer.h"

namespace eplog::dedup {
namespace {

constexpr std::uint64_t kMostActiveRequests = 1024;

class DedupLayer final : public Layer {
 public:
  DedupLayer(Blocks& blocks, const DedupOptions& options)
      : blocks_(blocks),
        options_(options),
        layout_(blocks.identity().size_bytes, blocks.size_bytes(), blocks.identity().chunk_bytes),
        locks_{blocks.loop()},
        request_slots_(blocks.loop(), kMostActiveRequests) {}

  Task<Result<>> start() override {
    if (!layout_.plausible()) {
      co_return failure(ErrorCode::damaged, "the labels give a size that the array cannot have");
    }
    const Result<> affordable = co_await check_memory();
    if (!affordable) co_return affordable;
    parts_ = std::make_unique<Parts>(blocks_, layout_, options_);
    co_await load_map(parts_->volume);
    loaded_ = true;
    if (!blocks_.read_only()) co_await load_index(parts_->volume);
    co_return Result<>{};
  }

  Task<> stop() override {
    if (!loaded_) co_return;
    co_await parts_->losses.stop();
    if (!blocks_.read_only()) co_await save_index(parts_->volume);
  }

  Task<> execute(Request& request) override {
    const Semaphore::Units slot = co_await request_slots_.take();
    if (request.operation == Operation::flush) {
      co_await blocks_.execute(request);
    } else if (request.operation == Operation::probe) {
      probe_lun(parts_->volume, request);
    } else if (request.operation == Operation::read) {
      co_await read(request);
    } else if (blocks_.read_only()) {
      request.outcome = Outcome::read_only;
    } else if (request.length > 0) {
      co_await change(request);
    }
    if (parts_->volume.faulted) request.outcome = Outcome::faulted;
  }

  void describe(Status& status) const override {
    const Volume& volume = parts_->volume;
    status.dedup = volume.counts;
    status.dedup->stored_bytes = volume.places.used() * layout_.chunk_bytes;
    status.mapped_bytes = volume.map.mapped() * layout_.chunk_bytes;
    status.memory_bytes += memory_bytes(layout_, options_, volume.map.pages_in_use());
    status.host_reads = reads_.requests;
    status.host_read_bytes = reads_.bytes;
    status.host_writes = writes_.requests;
    status.host_written_bytes = writes_.bytes;
    status.lost = parts_->losses.translate(status.lost);
  }

  std::string note_loss(std::uint64_t offset) override {
    return parts_ ? parts_->losses.note(offset, loaded_) : Layer::note_loss(offset);
  }

  Task<Result<>> audit() override { return audit_volume(parts_->volume); }

 private:
  struct Parts {
    Parts(Blocks& blocks, const Layout& layout, const DedupOptions& options)
        : volume(blocks, layout, options), writer(volume), losses(volume) {}

    Volume volume;
    Writer writer;
    Losses losses;
  };

  struct Served {
    std::uint64_t requests = 0;
    std::uint64_t bytes = 0;
  };

  Task<Result<>> check_memory() {
    const std::vector<Extent> pages =
        co_await mapped_extents(blocks_, layout_.page_offset(0), layout_.index_offset());
    std::uint64_t needed = memory_bytes(layout_, options_, 0);
    for (const Extent& extent : pages) needed += extent.length;
    const std::uint64_t spare = blocks_.spare_memory_bytes();
    if (needed <= spare) co_return Result<>{};
    co_return failure(ErrorCode::no_memory,
                      fmt::format("dedup needs {} MiB of RAM, and the engine leaves {} MiB; lower "
                                  "dedup_memory, or raise memory_limit or the machine's RAM",
                                  divide_up(needed, 1 << 20), spare >> 20U));
  }

  [[nodiscard]] LockedChunks chunks_of(std::uint64_t offset, std::uint64_t length,
                                       bool shared) const {
    return {offset / layout_.chunk_bytes, divide_up(offset + length, layout_.chunk_bytes), shared};
  }

  Task<> read(Request& request) {
    ++reads_.requests;
    reads_.bytes += request.length;
    RangeLock lock(locks_, chunks_of(request.offset, request.length, true));
    co_await lock.granted();
    const Answer answer = co_await read_lun(parts_->volume, request.offset, request.into);
    answer.give_to(request);
  }

  Task<> change(Request& request) {
    {
      const bool copies = request.operation == Operation::copy;
      const LockedChunks target = chunks_of(request.offset, request.length, false);
      RangeLock lock(
          locks_, target,
          copies ? chunks_of(request.source_offset, request.length, true) : LockedChunks{});
      co_await lock.granted();
      const Answer answer = co_await parts_->writer.apply(request);
      answer.give_to(request);
      if (copies) parts_->losses.note_copy(target.first, target.end);
    }
    if (request.outcome == Outcome::no_space) ++parts_->volume.counts.refused_writes;
    if (request.outcome != Outcome::done) co_return;
    ++writes_.requests;
    if (request.operation != Operation::unmap) writes_.bytes += request.length;
    request.outcome = co_await blocks_.settle(request.durable);
  }

  Blocks& blocks_;
  const DedupOptions options_;
  const Layout layout_;
  std::unique_ptr<Parts> parts_;  // Null until there is known to be memory for them.
  bool loaded_ = false;
  RangeLockTable locks_;
  Semaphore request_slots_;
  Served reads_;
  Served writes_;
};

}  // namespace

std::unique_ptr<Layer> make_layer(Blocks& blocks, const DedupOptions& options) {
  return std::make_unique<DedupLayer>(blocks, options);
}

std::uint64_t memory_bytes(const Layout& layout, const DedupOptions& options, std::uint64_t pages) {
  return ChunkMap::memory_bytes(layout, pages) + Places::memory_bytes(layout) +
         Index::memory_bytes(layout, options.index_bytes);
}

}  // namespace eplog::dedup
