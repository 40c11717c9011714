// The state of one opening of an array, which the engine's parts work on. One loop owns all of it.
#pragma once

#include <eplog/array.h>

#include "checkpoint/checkpoint_writer.h"
#include "format/ledger.h"
#include "log/header_copies.h"
#include "log/log_writer.h"
#include "map/directory.h"
#include "members/discovery.h"
#include "members/membership.h"
#include "members/watchdog.h"

namespace eplog {

struct HostActivity {
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
  std::uint64_t flushes = 0;
  std::uint64_t read_bytes = 0;
  std::uint64_t written_bytes = 0;
  std::uint64_t conventional_bytes = 0;  // Not yet in the ledger's wear.
  Time last_write{};

  [[nodiscard]] std::uint64_t requests() const { return reads + writes + flushes; }
};

struct Context {
  // The options may change while the array is open. They, and `open_options`, outlive the context.
  Context(Loop& owner, const ArrayOptions& array_options, const OpenOptions& open_options,
          Assembly assembly)
      : loop(owner),
        options(array_options),
        how(open_options),
        geometry(assembly.label.geometry),
        salt(assembly.label.salt),
        changes(owner),
        members(owner, changes, geometry, salt, std::move(assembly.members), how.read_only,
                how.on_event),
        membership(changes, members, std::move(assembly.label)),
        watchdog(members, membership),
        directory(owner, geometry),
        log(members, salt),
        copies(members),
        checkpoints(members, membership, directory.map) {
    directory.shift = membership.shift;
  }

  // Once true, for good. Closing ends with a fault too, which is what stops the background tasks.
  [[nodiscard]] bool faulted() const { return members.fault().has_value(); }
  [[nodiscard]] Result<> health() const {
    if (const std::optional<Error>& fault = members.fault()) return failure(*fault);
    return {};
  }

  // Whether a write that is in the log can be found and decoded after a crash.
  [[nodiscard]] bool log_is_trusted() const {
    return members.log_protects() && membership.recorded() && !checkpoints.durable().log_closed;
  }
  // Whether more members are gone than the log covers, and their loss is not on record. What only
  // they hold is then not given up: the next commit either does without them, or faults the array.
  [[nodiscard]] bool awaits_lost_members() const {
    return members.lost() > geometry.parity && !membership.recordable() && !how.accept_loss &&
           !how.read_only;
  }

  Loop& loop;
  const ArrayOptions& options;
  const OpenOptions& how;
  const Geometry geometry;
  const std::uint64_t salt;
  // Notified whenever something has changed that a background task could be waiting for.
  Signal changes;
  Members members;
  Membership membership;
  Watchdog watchdog;
  Directory directory;
  LogWriter log;
  HeaderCopies copies;
  CheckpointWriter checkpoints;
  Ledger ledger;
  HostActivity hosts;
  // If set, it is told the offset of each chunk that is lost, and reports the loss itself.
  std::function<void(std::uint64_t)> on_loss;

  // An unflushed record that recovery took, and then could not commit. The next attempt at recovery
  // ends the log before it.
  std::optional<Sequence> abandoned_record;

  Sequence committed;        // Every batch up to this one is in a durable checkpoint.
  bool log_damaged = false;  // The active epoch has less protection than it should.
};

}  // namespace eplog
