#include "engine/write/batcher.h"

namespace eplog {
namespace {

// While this many batches are being written, new writes gather in the open one. That makes batches
// as large as the load allows, with no timer.
constexpr std::uint64_t kEagerBatches = 2;
// Devices that take this long are bound by their commands, so fewer and larger batches do better.
constexpr Time kSlowBatch = std::chrono::milliseconds(5);
// Batches that are full go out sooner, up to these limits. They count from the oldest that is still
// being written, since a crash loses it and all that follow.
constexpr std::uint64_t kMaxWritingBatches = 16;
constexpr std::uint64_t kMaxBufferedBatches = 8;
constexpr std::uint64_t kMaxWritingBytes = 16 << 20;
// Long writes are cut to this size, so that one part is on the devices while the next is encoded.
constexpr std::uint64_t kUnbufferedBatchBytes = 1 << 20;

constexpr std::uint64_t kMirrorCacheBytes = 16 << 20;

}  // namespace

Task<> Batcher::run() {
  while (!context_.faulted()) {
    acknowledge();
    const bool may_seal = writing_batches_ < (last_batch_time_ < kSlowBatch ? kEagerBatches : 1) &&
                          !too_much_is_at_risk();
    if (may_seal && seal_by_ != Time::max() && seal_by_ <= context_.loop.now()) {
      seal();
    } else {
      co_await context_.changes.wait_until(may_seal ? seal_by_ : Time::max());
    }
  }
  acknowledged.end();
  durable.end();
  while (writing_batches_ > 0) co_await context_.changes.wait();
}

Sequence Batcher::latest() const {
  const Sequence next = context_.log.head().next;
  return context_.directory.open_batch.empty() ? Sequence(next.value - 1) : next;
}

void Batcher::note_staged(bool waits) {
  if (context_.directory.open_batch.empty()) return;
  if (waits) {
    seal_by_ = Time::zero();
  } else if (seal_by_ == Time::max()) {
    seal_by_ = context_.loop.now() + context_.options.cache.buffer_age;
  }
  context_.changes.notify();
}

bool Batcher::make_room(std::uint64_t chunks) {
  const Geometry& geometry = context_.geometry;
  const CacheOptions& cache = context_.options.cache;
  const std::uint64_t bytes =
      cache.mode == CacheMode::buffered ? cache.buffer_bytes : kUnbufferedBatchBytes;
  const Directory& directory = context_.directory;
  const bool fits = directory.open_batch.size() + chunks <= geometry.batch_chunks &&
                    (directory.open_data_chunks + chunks) * geometry.chunk_bytes <= bytes;
  if (fits || directory.open_batch.empty()) return true;
  if (too_much_is_at_risk()) return false;
  seal();
  return true;
}

bool Batcher::too_much_is_at_risk() const {
  std::uint64_t batches = 0;
  std::uint64_t chunks = 0;
  for (const InFlight& batch : in_flight_) {
    if (batches == 0 && batch.writes.done()) continue;
    ++batches;
    chunks += batch.chunks;
  }
  const bool buffered = context_.options.cache.mode == CacheMode::buffered;
  return batches >= (buffered ? kMaxBufferedBatches : kMaxWritingBatches) ||
         chunks * context_.geometry.chunk_bytes >= kMaxWritingBytes;
}

void Batcher::seal() {
  seal_by_ = Time::max();
  if (!context_.directory.open_batch.empty() && !context_.faulted()) start(choose_protection());
}

bool Batcher::mark_durable() {
  if (durable.level() <= std::max(marked_durable_, context_.committed) || context_.faulted() ||
      !context_.directory.open_batch.empty() || context_.log.free_bytes() < kBlockBytes) {
    return false;
  }
  const Protection protection = choose_protection();
  if (protection == Protection::commit) return false;
  start(protection);
  return true;
}

// A batch that skips the log breaks the chain of records, so no later one in its epoch can use it.
Protection Batcher::choose_protection() {
  const Members& members = context_.members;
  Epoch& epoch = *context_.directory.active;
  epoch.logged = epoch.logged && members.log_protects();
  if (!epoch.logged) return Protection::commit;
  const bool can_mirror =
      context_.geometry.scheme == Scheme::mirror && members.online_logs() == context_.geometry.logs;
  return can_mirror ? Protection::mirror : Protection::log_stripes;
}

void Batcher::start(Protection protection) {
  const Sequence sequence = context_.log.head().next;
  const bool logged = protection != Protection::commit;
  Batch batch = compose_batch(context_, protection);

  Task<> log_write;
  if (logged) {
    batch.record.durable = marked_durable_ = durable.level();
    std::vector<std::byte> header = context_.log.link(batch.record);
    log_write = context_.log.write(batch.record.position, header, std::move(batch.log_chunks),
                                   protection == Protection::mirror);
    context_.copies.add(sequence, std::move(header));
  } else {
    context_.log.skip();
  }

  Epoch& epoch = *context_.directory.active;
  const std::size_t first_version = epoch.versions.size();
  epoch.add(batch.record, logged);
  for (std::size_t i = 0; i < batch.chunks.size(); ++i) {
    epoch.versions[first_version + i].data = batch.chunks[i].data;
  }
  const std::size_t chunks = batch.chunks.size();
  Task<> writes = write(std::move(batch), protection, std::move(log_write), first_version);
  in_flight_.push_back({sequence, logged, chunks, std::move(writes)});
  context_.changes.notify();
}

Task<> Batcher::write(Batch batch, Protection protection, Task<> log_write,
                      std::size_t first_version) {
  Epoch& epoch = *context_.directory.active;  // Its commit waits for this batch.
  const Time started = context_.loop.now();
  ++writing_batches_;

  const std::size_t mirrored = protection == Protection::mirror ? batch.record.chunks.size() : 0;
  std::vector<ChunkIo*> to_ssds = pointers_to(std::span(batch.chunks).subspan(mirrored));
  co_await write_chunks(context_.members, std::move(to_ssds), Priority::host);
  co_await log_write;
  settle_buffers(epoch, batch, protection, first_version);

  last_batch_time_ = context_.loop.now() - started;
  --writing_batches_;
  context_.changes.notify();
}

// A chunk stays in RAM until its commit if no SSD has it, or if nothing else protects it.
void Batcher::settle_buffers(Epoch& epoch, const Batch& batch, Protection protection,
                             std::size_t first_version) {
  const std::uint32_t chunk_bytes = context_.geometry.chunk_bytes;
  const bool is_protected = protection != Protection::commit && context_.members.log_protects();
  for (std::size_t i = 0; i < batch.chunks.size(); ++i) {
    Version& version = epoch.versions[first_version + i];
    if (is_protected && version.entry.slot == kMirroredSlot) {
      epoch.cached.push_back(static_cast<std::uint32_t>(first_version + i));
    } else if (is_protected && batch.chunks[i].good()) {
      version.data = {};
    } else {
      epoch.held_bytes += chunk_bytes;
    }
  }
  const std::uint64_t cache_bytes = std::min(kMirrorCacheBytes, context_.geometry.log_bytes / 8);
  for (; is_protected && epoch.cached.size() * chunk_bytes > cache_bytes;
       epoch.cached.pop_front()) {
    epoch.versions[epoch.cached.front()].data = {};
  }
}

void Batcher::acknowledge() {
  while (!in_flight_.empty()) {
    const InFlight& oldest = in_flight_.front();
    const bool is_safe =
        oldest.sequence <= context_.committed || (oldest.logged && context_.log_is_trusted());
    if (!oldest.writes.done() || !is_safe) break;
    acknowledged.raise(oldest.sequence);
    in_flight_.pop_front();
    context_.changes.notify();
  }
  acknowledged.raise(context_.committed);
  durable.raise(context_.committed);
}

Task<> Batcher::wait_until_written(Sequence last) {
  const auto is_pending = [last](const InFlight& batch) {
    return batch.sequence <= last && !batch.writes.done();
  };
  while (std::ranges::any_of(in_flight_, is_pending)) co_await context_.changes.wait();
}

}  // namespace eplog
