// One opening of an array: its state, the parts that work on it, and the way of a request through
// them.
#pragma once

#include <eplog/async/range_lock.h>

#include "engine/commit/committer.h"
#include "engine/recovery/recovery.h"
#include "engine/write/writer.h"

namespace eplog {

class Engine {
 public:
  Engine(Loop& loop, const ArrayOptions& options, const OpenOptions& how, Assembly assembly);

  // Recovers, and unless the array is read-only, commits what it found and begins a new opening.
  Task<Result<>> start(FoundRoot found);
  // Stops cleanly if it can. It must finish before the engine is destroyed, started or not.
  Task<Result<>> stop();

  // The request is valid, and the engine has started. A change that does not settle is only staged.
  Task<> execute(Request& request, bool settles = true);
  // Waits until all that is staged may be acknowledged.
  Task<Outcome> settle_as(CacheMode mode);
  [[nodiscard]] CacheMode mode_for(bool durable) const;

  // Whether a write was acknowledged that may not survive a power cut.
  [[nodiscard]] bool owes_durability() const { return promised_ > batcher.durable.level(); }

  Context context;
  Batcher batcher;
  Flusher flusher;
  Admission admission;
  Reader reader;
  Writer writer;
  Discarder discarder;
  Committer committer;

 private:
  Task<Result<>> begin_opening(FoundRoot found, TornVersions torn);
  Task<> keep_labels_current();
  Task<> read(Request& request);
  Task<> change(Request& request);
  [[nodiscard]] LockedChunks chunks_of(std::uint64_t offset, std::uint64_t length) const;

  RangeLockTable locks_;
  Semaphore request_slots_;
  Gate requests_;
  Sequence promised_;  // The last batch with an acknowledged write in it.
  std::vector<Task<>> background_;
};

}  // namespace eplog
