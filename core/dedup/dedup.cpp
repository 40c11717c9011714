#include "dedup/dedup.h"

#include <eplog/async/range_lock.h>

#include "dedup/census.h"
#include "dedup/losses.h"
#include "dedup/saved_index.h"
#include "dedup/writer.h"

namespace eplog::dedup {
namespace {

Layout layout_of(const Blocks& blocks) {
  return {blocks.identity().size_bytes, blocks.size_bytes(), blocks.identity().chunk_bytes};
}

class DedupLayer final : public Layer {
 public:
  DedupLayer(Blocks& blocks, const DedupOptions& options, std::uint64_t memory_bytes)
      : blocks_(blocks),
        options_(options),
        memory_bytes_(memory_bytes),
        layout_(layout_of(blocks)),
        locks_{blocks.loop()},
        request_slots_(blocks.loop(), kMostActiveRequests) {}

  Task<Result<>> start() override {
    if (!layout_.plausible()) {
      co_return failure(ErrorCode::damaged, "the labels give a size that the array cannot have");
    }
    budget_ = Budget::within(memory_bytes_, layout_, options_, blocks_.read_only());
    parts_ = std::make_unique<Parts>(blocks_, layout_, options_, budget_);
    Volume& volume = parts_->volume;
    volume.status = sizes_of(blocks_, options_);
    if (!blocks_.read_only())
      volume.status.index_bytes = Index::memory_bytes(layout_, budget_.index_bytes);

    co_await volume.map.open();
    co_await take_census(volume);  // Nobody else can want `staging` yet.
    if (!blocks_.read_only() && !volume.faulted) co_await blocks_.settle(true);
    parts_->losses.start();
    if (!blocks_.read_only()) co_await load_index(volume);
    co_return Result<>{};
  }

  Task<> stop() override {
    if (!parts_) co_return;
    co_await parts_->losses.stop();
    if (!blocks_.read_only()) co_await save_index(parts_->volume);
  }

  Task<> execute(Request& request) override {
    const Semaphore::Units slot = co_await request_slots_.take();
    if (request.operation == Operation::flush) {
      co_await blocks_.execute(request);
    } else if (request.operation == Operation::probe) {
      co_await probe_lun(parts_->volume, request);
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
    status.dedup = volume.status;
    status.mapped_bytes = volume.map.mapped() * layout_.chunk_bytes;
    status.memory_bytes += budget_.table_bytes + budget_.index_bytes + volume.map.cached_bytes() +
                           volume.counts.cached_bytes();
    status.host_reads = reads_.requests;
    status.host_read_bytes = reads_.bytes;
    status.host_writes = writes_.requests;
    status.host_written_bytes = writes_.bytes;
    status.lost = parts_->losses.ranges();
  }

  std::string note_loss(std::uint64_t offset) override {
    return parts_ ? parts_->losses.note(offset) : Layer::note_loss(offset);
  }

  Task<Result<>> audit() override { return audit_volume(parts_->volume); }

 private:
  struct Parts {
    Parts(Blocks& blocks, const Layout& layout, const DedupOptions& options, const Budget& budget)
        : volume(blocks, layout, options, budget), writer(volume), losses(volume) {}

    Volume volume;
    Writer writer;
    Losses losses;
  };

  struct Served {
    std::uint64_t requests = 0;
    std::uint64_t bytes = 0;
  };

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
    }
    if (request.outcome == Outcome::no_space) ++parts_->volume.status.refused_writes;
    if (request.outcome != Outcome::done) co_return;
    ++writes_.requests;
    if (request.operation != Operation::unmap) writes_.bytes += request.length;
    request.outcome = co_await blocks_.settle(request.durable);
  }

  Blocks& blocks_;
  const DedupOptions options_;
  const std::uint64_t memory_bytes_;
  const Layout layout_;
  Budget budget_;
  std::unique_ptr<Parts> parts_;  // Null until the layout is known to be possible.
  RangeLockTable locks_;
  Semaphore request_slots_;
  Served reads_;
  Served writes_;
};

}  // namespace

std::unique_ptr<Layer> make_layer(Blocks& blocks, const DedupOptions& options,
                                  std::uint64_t memory_bytes) {
  return std::make_unique<DedupLayer>(blocks, options, memory_bytes);
}

DedupStatus sizes_of(const Blocks& blocks, const DedupOptions& options) {
  const Layout layout = layout_of(blocks);
  return {.capacity_bytes = layout.capacity() * layout.chunk_bytes,
          .index_bytes = Index::memory_bytes(layout, options.index_bytes)};
}

}  // namespace eplog::dedup
