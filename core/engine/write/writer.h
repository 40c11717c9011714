// Takes a change to the LUN from its lock to its acknowledgement: write() reads top to bottom.
// Unless the array faults, one that fails has changed nothing.
//
// Owns: what hosts have been promised, and the chunks that were last written in part.
// Waits for: earlier changes to the same chunks, the reader, the comparer, admission, and its
// batch.
#pragma once

#include <eplog/async/range_lock.h>

#include "engine/read/host_activity.h"
#include "engine/read/reader.h"
#include "engine/write/admission.h"
#include "engine/write/comparer.h"
#include "engine/write/edge_cache.h"
#include "engine/write/flusher.h"
#include "request/change.h"

namespace eplog {

class Writer {
 public:
  Writer(const Basics& basics, Directory& directory, Losses& losses, Reader& reader,
         Comparer& comparer, Admission& admission, Batcher& batcher, Flusher& flusher,
         HostActivity& hosts);

  // Without a mode, the change is only staged. That is to be quick, so it is compared with nothing.
  Task<> write(Request& request, std::optional<CacheMode> mode);
  // Waits until all that is staged may be acknowledged.
  Task<Outcome> settle(CacheMode mode);
  // The last batch with an acknowledged write in it.
  [[nodiscard]] Sequence promised() const { return promised_; }
  // Keeps changes away from these bytes.
  [[nodiscard]] RangeLock lock(std::uint64_t offset, std::uint64_t length);

  // Has the next commit compute a stripe's parity afresh, giving up chunks that are beyond repair.
  Task<> recompute_parity(StripeNumber stripe);

 private:
  [[nodiscard]] LockedChunks locked(std::uint64_t offset, std::uint64_t length) const;
  Task<Answer> read_partial_chunks(ChangedChunks& chunks);
  [[nodiscard]] ChunkRun next_step(const ChangedChunks& chunks, ChunkNumber from) const;
  // These return how far they have staged the change.
  Task<ChunkNumber> write_step(const ChangedChunks& chunks, ChunkRun step, bool compares);
  Task<ChunkNumber> unmap_step(const ChangedChunks& chunks, ChunkNumber from);
  void count(const Request& request);

  const Basics& basics_;
  Directory& directory_;
  Losses& losses_;
  Reader& reader_;
  Comparer& comparer_;
  Admission& admission_;
  Batcher& batcher_;
  Flusher& flusher_;
  HostActivity& hosts_;

  RangeLockTable locks_;
  ChangeResolver resolver_;
  EdgeCache edges_;
  Sequence promised_;
};

}  // namespace eplog
