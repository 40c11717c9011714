#include "sim/hardships.h"

#include "sim/harm.h"
#include "sim/verdict.h"

namespace eplog::sim {
namespace {

using std::chrono::milliseconds;

// A write may have to sit out one commit and run another, and each step may meet a straggler.
constexpr unsigned kOperationsPerHeartbeat = 1200;
constexpr unsigned kMostCommits = 800;

// The engine waits before it tries a refused operation again, which is not maintenance's doing.
Time time_lost_to_refusals(const Machine& machine) {
  Time lost{};
  for (const auto& [path, disk] : machine.paths) lost += milliseconds(10 * disk->counters.refusals);
  return lost;
}

void beat(Rig& rig) {
  Machine& machine = rig.machine;
  const Time sent = machine.now;
  const Time lost_before = time_lost_to_refusals(machine);
  rig.run({machine.random.pick({Operation::write, Operation::write, Operation::read}),
           machine.random.below(rig.model.sectors()), 1});
  const Time excused = time_lost_to_refusals(machine) - lost_before;
  if (machine.now - sent - excused > kOperationsPerHeartbeat * machine.slowest_latency()) {
    fail(fmt::format("a command waited {} ms for maintenance",
                     std::chrono::floor<milliseconds>(machine.now - sent).count()));
  }
}

Task<Result<>> maintain(Service& service, std::uint64_t job, std::string member) {
  if (job == 0) co_return co_await service.checkpoint();
  Task<Result<>> start =
      job == 1 ? service.start_replace(member, member, false) : service.start_scrub();
  const Result<> started = co_await start;
  if (!started) co_return started;
  co_return co_await service.wait_for_repairs();
}

}  // namespace

void endure_pause(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  Random& random = machine.random;
  const std::size_t count =
      random.pick({std::size_t{1}, random.skewed(roster.size()), roster.size()});
  const Time length = std::chrono::seconds(random.pick({2, 8, 8, 20, 45}));
  const bool together = random.one_in(2);
  rig.load(random.skewed(64));
  for (Disk* disk : roster.pick_pausing(count)) {
    disk->faults.hung_until =
        machine.now + length - milliseconds(together ? 0 : random.below(2000));
    machine.trace("PAUSE {}: for about {} s", disk->name, length / std::chrono::seconds(1));
  }
  rig.excused_until = machine.hangs_end();
  rig.finish_load();
  roster.await_paused();
}

void pause_in_the_next_start(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  const std::vector<Disk*> disks = roster.pick_pausing(machine.random.skewed(roster.size()));
  const Time length = std::chrono::seconds(machine.random.pick({2, 8, 20}));
  machine.on_submit = [&rig, disks, length,
                       left = machine.random.between<std::size_t>(1, 32 * roster.size())](
                          const Disk& /*disk*/, const Io& /*io*/) mutable {
    if (--left != 0) return;
    rig.machine.trace("PAUSE: {} members, for {} s", disks.size(),
                      length / std::chrono::seconds(1));
    for (Disk* disk : disks) disk->faults.hung_until = rig.machine.now + length;
    rig.excused_until = rig.machine.hangs_end();
  };
}

void endure_pause_of_ssd_and_logs(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  Random& random = machine.random;
  const std::vector<Disk*> disks = roster.pick_pausing_ssd_and_logs();
  const std::string& ssd = disks.front()->name;
  const bool rebuilds = random.one_in(2);
  rig.drain();
  require(
      rig.await(rebuilds ? rig.service().start_replace(ssd, ssd, false) : rig.service().commit()),
      "prepare for a pause");
  if (rebuilds) {
    rig.load(random.skewed(16), Workload::Mix::small_writes);
    rig.finish_load();
  }
  for (Disk* disk : disks) {
    disk->faults.hung_until = machine.now + std::chrono::seconds(20);
    machine.trace("PAUSE {}: for 20 s", disk->name);
  }
  rig.excused_until = machine.hangs_end();
  if (!rebuilds) {
    // Reads find the SSD silent while the log devices owe nothing.
    rig.hosts.submit({Operation::read, 0, std::min<std::uint64_t>(rig.model.sectors(), 512)});
    rig.pause(milliseconds(random.below(10000)));
  }
  rig.load(random.skewed(64), Workload::Mix::small_writes);
  rig.finish_load();
  roster.await_paused();
}

void endure_crawl(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  Disk& disk = *roster.pick_any(1).front();
  machine.trace("{} crawls", disk.name);
  disk.faults.no_resources = 0;  // The kernel would not take its time over those.
  disk.faults.crawl = milliseconds(machine.random.pick({300, 1500}));
  rig.excused_until = Time::max();
  rig.load(machine.random.skewed(48),
           machine.random.pick({Workload::Mix::small_writes, Workload::Mix::any}));
  rig.finish_load();
  rig.drain();
  disk.faults.crawl = {};
  rig.pause(std::max(disk.idle_at() - machine.now, Time::zero()));
  rig.excused_until = machine.now;
}

void endure_bad_sectors(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  // A disk that gives EIO even for its labels cannot be told from a dead one.
  spoil_sectors(machine, roster.pick_ageing(), machine.random.skewed(64), kPageBytes);
  rig.sweep(Operation::read, 512);
  if (rig.running()) roster.check_sound_members_serve();
}

void endure_maintenance(Rig& rig, Roster& roster) {
  Machine& machine = rig.machine;
  Random& random = machine.random;
  rig.drain();
  rig.pause(std::max(machine.hangs_end() - machine.now, Time::zero()));
  for (auto left = rig.is_roomy() ? kMostCommits : random.skewed(8); left > 0; --left) {
    require(rig.await(rig.service().commit()), "commit");
  }
  machine.trace("maintenance");
  Task<Result<>> job = maintain(rig.service(), random.below(4), roster.pick_any(1).front()->name);
  while (!job.done()) {
    beat(rig);
    rig.pause(machine.slowest_latency());
  }
  require(job.take(), "maintenance");
}

}  // namespace eplog::sim
