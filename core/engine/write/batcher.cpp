#include "engine/write/batcher.h"

namespace eplog {
namespace {

// While this many batches are being written, new writes gather in the open one. That makes batches
// as large as the load allows, with no timer.
constexpr std::uint64_t kEagerBatches = 2;
// Devices that take this long are bound by their commands, so fewer and larger batches do better.
constexpr Time kSlowBatch = std::chrono::milliseconds(5);

}  // namespace

void Batcher::resume() {
  written_.raise(log_.last());
  acknowledged_.raise(log_.last());
}

Task<> Batcher::run() {
  while (!basics_.faulted()) {
    const bool may_seal = seal_by_ != Time::max() &&
                          on_devices_ < (last_batch_time_ < kSlowBatch ? kEagerBatches : 1) &&
                          !too_much_is_at_risk();
    if (may_seal && seal_by_ <= basics_.loop.now()) {
      seal();
    } else {
      co_await basics_.health.wait_until(may_seal ? seal_by_ : Time::max(), seal_wanted_,
                                         written_.raised(), acknowledged_.raised());
    }
  }
  acknowledged_.end();
  co_await in_flight_.drain();
}

Detached Batcher::carry(Protection protection, [[maybe_unused]] Gate::Pass pass) {
  const Sequence before = log_.last();
  const Sequence sequence = before + 1;
  const bool logged = protection != Protection::commit;
  const bool outruns = logged && log_.holds();
  const Time started = basics_.loop.now();

  // Give it its slots and its place in the log. Until it is written, readers get it from RAM.
  Batch batch = compose_batch(members_, directory_, space_, protection);
  Task<> log_write;
  if (logged) {
    check(log_state_.takes_batches(), "no record follows a break in the chain");
    log_write = append(batch);
    if (outruns) outrunning_.raise(sequence);
  } else {
    log_.skip();
  }
  const std::size_t first_version = directory_.active().versions.size();
  Epoch& epoch = directory_.add(batch.record, logged);  // Its commit waits for this batch.
  for (std::size_t i = 0; i < batch.chunks.size(); ++i) {
    epoch.versions[first_version + i].data = batch.chunks[i].data;
  }

  // Write the data beside the record; or, for mirrored chunks, those that make room for them.
  const std::size_t chunks = std::max<std::size_t>(batch.chunks.size(), 1);
  ++on_devices_;
  unwritten_chunks_ += chunks;
  Task<> eviction = mirrored_.make_room(epoch, batch.mirrored);
  ChunkIos to_ssds = pointers_to(std::span(batch.chunks).subspan(batch.mirrored));
  co_await write_chunks(members_, std::move(to_ssds), Priority::host);
  co_await eviction;
  if (!outruns) co_await log_write;
  last_batch_time_ = basics_.loop.now() - started;
  --on_devices_;
  seal_wanted_.notify();
  Task<> acknowledgement = acknowledge(sequence, logged, outruns && members_.lost_ssds() == 0);

  // Its data stays in RAM until the log devices have what protects it.
  co_await log_write;
  settle_buffers(epoch, batch, protection, first_version);
  batch = {};
  co_await written_.reach(before);
  unwritten_chunks_ -= chunks;
  written_.raise(sequence);
  co_await acknowledgement;
}

// In its order, once a crash of the process could no longer lose it.
Task<> Batcher::acknowledge(Sequence sequence, bool logged, bool outruns) {
  if (!outruns) co_await written_.reach(sequence);
  const bool in_order = co_await acknowledged_.reach(Sequence(sequence.value - 1));
  while (in_order && !basics_.faulted()) {
    const bool is_found = sequence <= written_.level() ||
                          (sequence <= log_.copies().copied() && members_.lost_ssds() == 0);
    if (sequence <= log_state_.committed() ||
        (logged && is_found && membership_.log_is_trusted())) {
      acknowledged_.raise(sequence);
      break;
    }
    co_await basics_.health.wait(log_state_.changed(), membership_.now_recorded(),
                                 written_.raised(), log_.copies().grew());
  }
}

Task<> Batcher::append(Batch& batch) {
  const Time started = basics_.loop.now();
  const std::uint64_t bytes =
      kBlockBytes + batch.record.log_stripes.size() * basics_.geometry.chunk_bytes;
  batch.record.durable = marked_durable_ = durable_;
  batch.record.flushed_beyond =
      static_cast<std::uint16_t>(std::min<std::uint64_t>(flushed_ - durable_, UINT16_MAX));
  co_await log_.append(batch.record, std::move(batch.log_chunks), batch.mirrored);
  log_load_.note_append(bytes, started, basics_.loop.now());
}

Sequence Batcher::latest() const { return log_.last() + (directory_.open_chunks() > 0 ? 1 : 0); }

void Batcher::note_staged(bool waits) {
  if (directory_.open_chunks() == 0) return;
  const Time before = seal_by_;
  if (waits) {
    seal_by_ = Time::zero();
  } else if (seal_by_ == Time::max()) {
    seal_by_ = basics_.loop.now() + basics_.options.cache.buffer_age;
  }
  if (seal_by_ != before) seal_wanted_.notify();
}

bool Batcher::make_room(std::uint64_t chunks) {
  // A commit seals the open batch whatever is at risk, and then no other may take its place.
  if (directory_.open_chunks() == 0) return batches_at_risk() <= batch_limit().value();
  const CacheOptions& cache = basics_.options.cache;
  const std::uint64_t bytes =
      (directory_.open_data_chunks() + chunks) * basics_.geometry.chunk_bytes;
  const bool is_full =
      directory_.open_chunks() + chunks > basics_.geometry.batch_chunks ||
      directory_.open_cleared_runs() == kMaxClearedRuns ||
      (cache.mode == CacheMode::buffered ? bytes > cache.buffer_bytes
                                         : basics_.limits.batch_bytes.exceeded_by(bytes));
  if (!is_full) return true;
  if (too_much_is_at_risk()) return false;
  seal();
  return true;
}

const Limit& Batcher::batch_limit() const {
  const bool buffered = basics_.options.cache.mode == CacheMode::buffered;
  return buffered ? basics_.limits.buffered_writing_batches : basics_.limits.writing_batches;
}

std::uint64_t Batcher::batches_at_risk() const {
  return log_.last() - std::max(written_.level(), acknowledged_.level());
}

bool Batcher::too_much_is_at_risk() const {
  return batch_limit().reached_by(batches_at_risk()) ||
         basics_.limits.writing_bytes.reached_by(unwritten_chunks_ * basics_.geometry.chunk_bytes);
}

void Batcher::seal() {
  seal_by_ = Time::max();
  if (directory_.open_chunks() > 0 && !basics_.faulted())
    carry(choose_protection(), in_flight_.enter());
}

bool Batcher::mark_durable() {
  if (durable_ <= std::max(marked_durable_, log_state_.committed()) || basics_.faulted() ||
      directory_.open_chunks() > 0 || log_.free_bytes() < kBlockBytes) {
    return false;
  }
  const Protection protection = choose_protection();
  if (protection == Protection::commit) return false;
  carry(protection, in_flight_.enter());
  return true;
}

// A batch that skips the log breaks the chain of records, so none can use it until a commit.
Protection Batcher::choose_protection() {
  if (!members_.log_protects()) log_state_.lose_devices();
  if (!log_state_.takes_batches()) return Protection::commit;
  const Geometry& geometry = basics_.geometry;
  if (members_.online_logs() <= geometry.parity || basics_.options.cache.flush == FlushMode::fast)
    return Protection::log_stripes;
  if (geometry.scheme == Scheme::mirror) return Protection::mirror;
  // A lone chunk's log stripe is as good as a copy anyway.
  const bool is_free = directory_.open_data_chunks() == 1 || log_load_.has_time(basics_.loop.now());
  return is_free ? Protection::absorb : Protection::log_stripes;
}

// A chunk stays in RAM until its commit if no SSD has it, or if nothing else protects it.
void Batcher::settle_buffers(Epoch& epoch, const Batch& batch, Protection protection,
                             std::size_t first_version) {
  const bool is_protected = protection != Protection::commit && members_.log_protects();
  for (std::size_t i = 0; i < batch.chunks.size(); ++i) {
    Version& version = epoch.versions[first_version + i];
    if (is_protected && i >= batch.mirrored && batch.chunks[i].good()) {
      version.data = {};
      continue;
    }
    version.data = basics_.loop.buffers().copy_if_borrowed(std::move(version.data));
    if (is_protected && i < batch.mirrored) {
      epoch.cache(static_cast<std::uint32_t>(first_version + i));
    } else {
      epoch.hold(version);
    }
  }
}

}  // namespace eplog
