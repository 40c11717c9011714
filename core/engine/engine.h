// The parts of a running array, wired together from the bottom up. Each uses only those before it.
//
// The engine itself starts and stops them, and sends each request to the right one. Its parts are
// public for the two other places that wire parts together: the repairs and the array.
#pragma once

#include "engine/commit/commit_triggers.h"
#include "engine/recovery/checkpoint_loader.h"
#include "engine/recovery/replay.h"
#include "engine/write/writer.h"
#include "members/discovery.h"
#include "members/slow_ssds.h"
#include "members/watchdog.h"

namespace eplog {

class Engine {
 public:
  // The options may change while it runs. They, `how` and the limits outlive it.
  Engine(Loop& loop, const ArrayOptions& options, const OpenOptions& how, const Limits& limits,
         Assembly assembly);

  // It comes first.
  Result<> take_memory(const LayerNeeds& layer);
  // Recovers, and unless the array is read-only, commits what it found and starts the background
  // tasks. `abandoned` is what Losses::abandoned_record() said after the last attempt.
  Task<Result<>> start(FoundRoot found, std::optional<Sequence> abandoned = {});
  // Stops cleanly if it can. It must finish before the engine is destroyed, started or not.
  Task<Result<>> stop();

  // The request is valid, and the engine has started. A change that does not settle is only staged.
  Task<> execute(Request& request, bool settles = true);
  [[nodiscard]] CacheMode mode_for(bool durable) const {
    return durable ? CacheMode::write_through : basics.options.cache.mode;
  }
  // Whether a write was acknowledged that may not survive a power cut.
  [[nodiscard]] bool owes_durability() const {
    return writer.promised() > flusher.durable().level();
  }

  Health health;
  const Basics basics;
  HostActivity hosts;

  LogState log_state{basics.loop};
  Members members;
  Membership membership;
  Watchdog watchdog{basics, members, log_state};
  SlowSsds slow_ssds{basics, members};
  Space space{basics.loop, basics.geometry};
  MemoryShare memory;
  PageStore pages{members};
  PagedMap map{basics.loop, basics.geometry, pages};
  Directory directory{basics.loop, basics.geometry,         basics.limits, basics.placement, space,
                      map,         membership.label().shift};
  HeaderCopies copies{members};
  LogWriter log{members, copies};
  CheckpointWriter checkpoints{basics, {members, membership, memory, space, map, directory, pages}};

  Mender mender{basics, members, log_state};
  Fetcher fetcher{basics, members, directory, mender};
  Losses losses{basics, members, membership, log_state};
  Reader reader{basics, members, directory, fetcher, losses};

  CheckpointLoader loader{basics, {members, memory, space, map, directory, pages, checkpoints}};
  Format1Log format_1{basics, directory, mender, fetcher};
  LogReplay replay{basics, members, directory, space, fetcher, losses, format_1};

  MirrorCache mirrored{basics, members, memory, directory, space};
  Batcher batcher{basics, members, membership, log_state, directory, space, log, mirrored};
  Flusher flusher{basics, members, membership, log_state, log, copies, batcher};
  Admission admission{basics, log_state, directory, space, log, batcher};
  Comparer comparer{basics, directory, mender, fetcher, losses};
  Writer writer{basics, directory, losses, reader, comparer, admission, batcher, flusher, hosts};

  Bookkeeper books{members, losses, hosts};
  CommitPace pace{basics, members, membership, directory, admission, hosts};
  LogDrain drain{basics, fetcher, mirrored, pace};
  ParityUpdater updater{basics, members, directory, space, fetcher, losses};
  ParityPass parity{basics, members, directory, fetcher, updater, pace};
  Discarder discarder{basics, members, space, hosts};
  Committer committer{basics,
                      {members, membership, log_state, directory, log, checkpoints, batcher,
                       flusher, pace, drain, parity, books, discarder}};
  CommitTriggers triggers{
      basics,
      {members, membership, log_state, directory, copies, checkpoints, admission, hosts},
      committer};

 private:
  Task<Result<>> recover(FoundRoot found, std::optional<Sequence> abandoned);
  Task<Result<>> commit_recovered(FoundRoot found);
  Task<> read(Request& request);

  Allowance request_slots_{basics.loop, basics.limits.active_requests};
  Gate requests_{basics.loop};
  std::vector<Task<>> background_;
};

}  // namespace eplog
