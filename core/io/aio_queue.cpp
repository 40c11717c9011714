#include "io/aio_queue.h"

#include <eplog/async/check.h>
#include <sys/eventfd.h>

#include <cerrno>

namespace eplog {

AioQueue::AioQueue(io_context_t context, int event) : context_(context), event_(event) {
  for (Entry& entry : entries_) free_entries_.push_back(&entry);
}

void AioQueue::add(AioDevice& device, Io& io) {
  if (io.kind == Io::Kind::discard) {
    offload(device.helper, io,
            [&device, &io] { return device.file.discard(io.offset, io.length); });
  } else {
    waiting_.emplace_back(&device, &io);
  }
}

void AioQueue::offload(HelperThread& helper, Io& io, std::function<std::int64_t()> job) {
  helper.post([this, &io, job = std::move(job)] { return_from_helper(io, nullptr, job()); });
}

void AioQueue::return_from_helper(Io& io, Entry* entry, std::int64_t result) {
  const std::lock_guard lock(helpers_mutex_);
  io.result = result;
  returned_by_helpers_.emplace_back(&io, entry);
  helpers_returned_ = true;
  eventfd_write(event_, 1);
}

void AioQueue::prepare(Entry& entry) const {
  const Io& io = *entry.io;
  const int descriptor = entry.device->file.descriptor.get();
  const auto segments = static_cast<int>(io.segments.size());
  const auto offset = static_cast<long long>(io.offset);
  if (io.kind == Io::Kind::read) {
    io_prep_preadv2(&entry.block, descriptor, io.segments.data(), segments, offset, RWF_NOWAIT);
  } else if (io.kind == Io::Kind::write) {
    io_prep_pwritev2(&entry.block, descriptor, io.segments.data(), segments, offset, RWF_NOWAIT);
  } else {
    io_prep_fdsync(&entry.block, descriptor);
  }
  io_set_eventfd(&entry.block, event_);
  entry.block.data = &entry;
}

// io_submit takes a prefix of what it is given, and reports an error only for the first block.
void AioQueue::submit(std::vector<Io*>& finished) {
  while (!waiting_.empty() && !free_entries_.empty()) {
    std::array<iocb*, 64> blocks;  // NOLINT(*-member-init): filled as far as it is used.
    const std::size_t count = std::min({waiting_.size(), free_entries_.size(), blocks.size()});
    for (std::size_t i = 0; i < count; ++i) {
      Entry& entry = *free_entries_[free_entries_.size() - 1 - i];
      std::tie(entry.device, entry.io) = waiting_[i];
      prepare(entry);
      blocks[i] = &entry.block;
    }
    const int taken = io_submit(context_, static_cast<long>(count), blocks.data());
    if (taken == 0 || taken == -EAGAIN || taken == -EINTR) return;

    Entry& first = *free_entries_.back();
    const int consumed = std::max(taken, 1);
    waiting_.erase(waiting_.begin(), waiting_.begin() + consumed);
    free_entries_.resize(free_entries_.size() - consumed);
    if (taken == -EINVAL && first.io->kind == Io::Kind::flush) {
      // Kernels before 4.18 have no asynchronous flush.
      offload(first.device->submitter, *first.io,
              [&file = first.device->file] { return file.flush(); });
      free_entries_.push_back(&first);
    } else if (taken < 0) {
      complete(first, taken, finished);
    }
  }
}

// A driver that cannot promise not to wait, such as dm-crypt or FUSE, refuses every transfer that
// asks it to. The kernel never restarts one that a signal has interrupted.
void AioQueue::complete(Entry& entry, std::int64_t result, std::vector<Io*>& finished) {
  const bool refused =
      entry.block.aio_rw_flags != 0 && (result == -EAGAIN || result == -EOPNOTSUPP);
  const bool interrupted = result == -EINTR && entry.io->kind != Io::Kind::flush;
  if (refused || interrupted) return resubmit_on_helper(entry);
  entry.io->result = result;
  finished.push_back(entry.io);
  free_entries_.push_back(&entry);
}

// A part may have been carried out already. Doing that again changes nothing.
void AioQueue::resubmit_on_helper(Entry& entry) {
  entry.block.aio_rw_flags = 0;
  entry.device->submitter.post([this, &entry, io = entry.io, block = entry.block]() mutable {
    iocb* pointer = &block;
    int taken = 0;
    while ((taken = io_submit(context_, 1, &pointer)) == -EAGAIN || taken == -EINTR) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    if (taken < 0) return_from_helper(*io, &entry, taken);
  });
}

void AioQueue::collect(std::vector<Io*>& finished) {
  while (free_entries_.size() < kDepth) {
    timespec no_wait{};
    const int count = io_getevents(context_, 0, std::ssize(events_), events_.data(), &no_wait);
    if (count == -EINTR) continue;
    check(count >= 0, "the AIO context is valid");
    for (const io_event& event : std::span(events_).first(count)) {
      complete(*static_cast<Entry*>(event.data), static_cast<std::int64_t>(event.res), finished);
    }
    if (count < std::ssize(events_)) break;
  }
  if (!helpers_returned_) return;
  const std::lock_guard lock(helpers_mutex_);
  for (const auto& [io, entry] : returned_by_helpers_) {
    finished.push_back(io);
    if (entry != nullptr) free_entries_.push_back(entry);
  }
  returned_by_helpers_.clear();
  helpers_returned_ = false;
}

}  // namespace eplog
