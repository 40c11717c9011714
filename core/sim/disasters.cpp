#include "sim/disasters.h"

#include "sim/harm.h"
#include "sim/verdict.h"

namespace eplog::sim {
namespace {

std::vector<Disk*> pick_too_many(Rig& rig, Roster& roster) {
  const unsigned parity = rig.options.parity;
  return roster.pick_any(parity + rig.machine.random.skewed(roster.size() - parity));
}

void run_independent_load(Rig& rig) {
  rig.load(rig.machine.random.skewed(64), Workload::Mix::independent);
  rig.finish_load();
}

}  // namespace

void survive_outage(Rig& rig, Roster& roster) {
  Random& random = rig.machine.random;
  rig.drain();
  roster.write_options();
  rig.hosts.errors_allowed = true;
  const std::vector<Disk*> disks = pick_too_many(rig, roster);
  for (Disk* disk : disks) {
    if (random.one_in(2)) run_independent_load(rig);
    rig.machine.trace("FAULT {}: drops out", disk->name);
    disk->faults.absent = true;
    if (random.one_in(2)) disk->medium.lose_cache(random);
  }
  run_independent_load(rig);
  rig.drain();

  const bool restart = rig.service().state() != ArrayState::faulted || random.one_in(2);
  if (restart) {
    rig.crash(random.pick({Crash::process, Crash::power}));
    // A start without them may fail, but must do no harm.
    if (random.one_in(2)) {
      std::ignore = rig.start();
      rig.crash(Crash::power);
    }
  }
  rig.machine.trace("all members return");
  for (Disk* disk : disks) disk->faults.absent = false;
  rig.model.crash(Survives::power_cut);
  if (restart) {
    require(rig.start(), "start after an outage");
  } else {
    require(rig.await(rig.service().clear()), "clear after an outage");
    require(rig.wait_until_started(), "start after clear");
  }
  rig.hosts.errors_allowed = false;
  rig.verify();
  roster.suspect_absentees();
  roster.clear_flush_report();
}

void survive_ruin(Rig& rig, Roster& roster) {
  Random& random = rig.machine.random;
  const std::uint64_t chunk_sectors = rig.created.identity.chunk_bytes / kSectorBytes;
  rig.hosts.errors_allowed = true;
  run_independent_load(rig);
  for (Disk* disk : pick_too_many(rig, roster)) {
    flip_bits(rig.machine, *disk, 8 * random.skewed(16));
  }
  run_independent_load(rig);
  if (random.one_in(2)) std::ignore = rig.await(rig.service().commit());
  if (random.one_in(2) && rig.await(rig.service().start_scrub())) {
    std::ignore = rig.await(rig.service().wait_for_repairs());
  }
  rig.sweep(Operation::read, chunk_sectors);

  // Only a clean stop: once every copy of the log's end is gone, no engine can tell that it
  // existed.
  if (rig.stop() && rig.start()) rig.sweep(Operation::read, chunk_sectors);
}

}  // namespace eplog::sim
