#include "sim/simulation.h"

#include "sim/disasters.h"
#include "sim/hardships.h"
#include "sim/harm.h"
#include "sim/limits.h"
#include "sim/rig.h"
#include "sim/roster.h"
#include "sim/verdict.h"

namespace eplog::sim {
namespace {

constexpr unsigned kLives = 20;  // A life runs from a start to a crash or a stop.
constexpr unsigned kMostEpisodes = 6;
constexpr unsigned kStutterLives = 8;

class Simulation {
 public:
  Simulation(Machine& machine, Tally& tally)
      : random_(machine.random), tally_(tally), rig_(machine, random_scenario(machine.random)) {
    rig_.on_crash = [this](Crash kind) { count_crash(kind); };
    rig_.limits = random_limits(random_);
    using enum Texture;
    Hosts& hosts = rig_.hosts;
    hosts.pattern =
        Pattern(random_.pick({dense, self_checksummed, self_checksummed, mostly_zeros}));
    if (rig_.options.dedup.enabled || random_.one_in(4)) {
      hosts.duplicate_percent = random_.pick({0, 25, 50, 90});
    }
    if (random_.one_in(5)) hosts.quote_odds = 4;
    hosts.hand_over_percent = random_.pick({0, 50, 100});
  }

  void run() {
    for (unsigned life = 0; life < kLives; ++life) {
      if (random_.one_in(40)) stutter();
      if (random_.one_in(4)) rehearse_loss();
      boot();
      // A life without a write leaves in place whatever the last one left in the log.
      auto episodes = random_.one_in(8) ? 0 : random_.skewed(kMostEpisodes);
      for (; episodes > 0 && rig_.running(); --episodes) episode();
      end_life();
      while (random_.one_in(4)) harm_stopped_member();
    }
    finish();
  }

 private:
  Crash some_crash() { return random_.one_in(5) ? Crash::process : Crash::power; }

  void maybe_arm_crash(unsigned odds, std::uint64_t most_turns) {
    if (!random_.one_in(odds)) return;
    const Crash kind = some_crash();
    rig_.arm_crash(kind, random_.between<std::uint64_t>(1, most_turns));
  }

  void count_crash(Crash kind) {
    ++tally_[kind == Crash::power ? kPowerCuts : "process crashes"];
    const Status status = rig_.service().status();
    if (status.state == ArrayState::starting) ++tally_["crashes in a recovery"];
    if (status.state == ArrayState::degraded) ++tally_["crashes while degraded"];
    if (status.committing) ++tally_["crashes in a commit"];
    if (status.rebuild) ++tally_["crashes in a rebuild"];
    if (status.scrub) ++tally_["crashes in a scrub"];
    if (status.dedup && status.dedup->stored_bytes < status.mapped_bytes) {
      ++tally_["crashes with shared chunks"];
    }
    if (status.dedup) tally_["fingerprints that misled"] += status.dedup->false_matches;
    if (checkpointing_) ++tally_["crashes in a checkpoint"];
  }

  // Within tolerance nothing may fail, unless a crash cuts it short.
  void expect(const Result<>& result, const char* doing) {
    if (rig_.running()) require(result, doing);
  }

  // Damage to the last fast flushes can pass for a power cut's, and then nothing reports it.
  void allow_for_hidden_damage() {
    if (rig_.options.cache.flush == FlushMode::fast && roster_.ssd_may_mislead())
      rig_.model.crash(Survives::crash_and_loss);
  }

  // Starts until one recovery gets through, and then reads everything.
  void boot() {
    while (!rig_.running()) {
      roster_.write_options();
      if (roster_.whole_log_suspect()) rig_.model.crash(Survives::power_cut);
      allow_for_hidden_damage();
      const bool may_lack_an_ssd = roster_.suspects_an_ssd();
      roster_.suspects() == 0 && random_.one_in(8) ? pause_in_the_next_start(rig_, roster_)
                                                   : maybe_arm_crash(4, 150);
      const Result<> started = rig_.start();
      rig_.machine.on_submit = nullptr;
      if (rig_.crashed()) continue;
      require(started, "start");
      rig_.disarm_crash();
      rig_.verify();
      if (rig_.service().status().flush.may_be_taken_back) {
        if (!may_lack_an_ssd) fail("flushes are said to be taken back, with no SSD lost");
        ++tally_["starts that may lack fast flushes"];
        roster_.clear_flush_report();
      }
      roster_.await_paused();
      roster_.check_sound_members_serve();
    }
  }

  // Would the data be there had as many more members been lost as the array tolerates? A read-only
  // start answers that, and leaves nothing to repair.
  void rehearse_loss() {
    const std::vector<Disk*> disks = roster_.pick_expendable();
    const Model promised = rig_.model;
    rig_.model.crash(Survives::power_cut);
    for (Disk* disk : disks) {
      rig_.machine.trace("FAULT {}: away for one start", disk->name);
      disk->faults.absent = true;
    }
    roster_.write_options();
    allow_for_hidden_damage();
    require(rig_.start({.read_only = true}), "start read-only");
    // It cannot repair a torn write, so a member that goes or misreads later may take that with it.
    const Status before = rig_.service().status();
    rig_.verify([&] {
      const Status after = rig_.service().status();
      for (std::size_t i = 0; i < after.members.size() && before.uncommitted_chunks > 0; ++i) {
        const MemberStatus& member = after.members[i];
        if (member.state != before.members[i].state) return true;
        if (member.state != MemberState::online && member.state != MemberState::rebuilding)
          continue;
        const Faults& faults = rig_.machine.disk(member.path).faults;
        if (faults.misdirected_read != 0 || faults.read_error != 0) return true;
      }
      return false;
    });
    require(rig_.stop(), "stop");
    for (Disk* disk : disks) disk->faults.absent = false;
    rig_.model = promised;
    ++tally_["read-only starts with m members lost"];
  }

  // Lives of one write each, cut short around its flush. Their records all compete for the same
  // place in the log, so whatever one leaves behind is there for the next to mistake for its own.
  void stutter() {
    const std::uint64_t sectors = rig_.model.sectors();
    for (unsigned life = 0; life < kStutterLives; ++life) {
      boot();
      const std::uint64_t count = std::min(random_.skewed(32), sectors);
      rig_.arm_crash(Crash::power, random_.between<std::uint64_t>(1, 2 * roster_.size()));
      rig_.run({Operation::write, random_.below(sectors - count + 1), count, 0, true});
      if (rig_.running()) rig_.crash(Crash::power);
      rehearse_loss();
    }
  }

  void episode() {
    maybe_arm_crash(4, random_.skewed(400));
    const std::uint64_t dice = random_.below(32);
    if (dice < 3) {
      harm_member_in_use();
    }
    if (dice == 3) annoy(rig_.machine, *roster_.pick_any(1).front());
    if (dice >= 20 && roster_.suspects() == 0) {
      dice >= 28 ? uncommon_episode() : hardship();
      return;
    }
    rig_.load(random_.skewed(128));
    if (dice >= 22 && roster_.suspects() > 0) {
      maybe_arm_crash(3, 300);
      roster_.repair();
    } else if (dice % 8 == 1) {
      commit();
    }
    rig_.finish_load();
    if (rig_.running() && random_.one_in(4)) rig_.pause(Time(1000) * random_.skewed(1 << 26));
  }

  void harm_member_in_use() {
    Disk* disk = roster_.pick_victim();
    if (disk == nullptr) return;
    harm_in_use(rig_.machine, *disk);
    ++tally_["faults of members in use"];
  }

  void commit() {
    rig_.pause(std::chrono::microseconds(random_.skewed(4096)));
    if (!rig_.running()) return;
    checkpointing_ = random_.one_in(3);
    rig_.machine.trace("{}", checkpointing_ ? "checkpoint" : "commit");
    maybe_arm_crash(3, checkpointing_ ? 150 : 40);
    const Model::Tick began = rig_.model.tick();
    expect(rig_.await(checkpointing_ ? rig_.service().checkpoint() : rig_.service().commit()),
           "commit");
    if (rig_.running()) rig_.model.flushed(began);
    checkpointing_ = false;
  }

  void uncommon_episode() {
    using enum CacheMode;
    switch (random_.below(8)) {
      case 0:
        rig_.machine.trace("fill the volume");
        rig_.sweep(Operation::write, 8 * random_.between(4, 64));
        break;
      case 1:
        rig_.machine.trace("change the cache mode");
        rig_.set_cache_mode(random_.pick({write_through, write_back, buffered}));
        break;
      case 2:
        take_member_offline();
        break;
      case 3:
        rig_.disarm_crash();
        survive_outage(rig_, roster_);
        ++tally_["outages beyond tolerance"];
        break;
      case 4:
        rig_.load(random_.skewed(128));
        roster_.repair();
        break;
      case 5:
        for (Disk* disk : roster_.pick_any(roster_.size()))
          copies_.insert_or_assign(disk->name, disk->medium);
        break;
      case 6:
        lose_as_many_as_covered();
        break;
      default:
        audit();
    }
  }

  void hardship() {
    const std::uint64_t dice = random_.below(9);
    if (dice == 8) {
      rig_.disarm_crash();
      endure_pause_of_ssd_and_logs(rig_, roster_);
      ++tally_["pauses"];
    } else if (dice < 4) {
      endure_pause(rig_, roster_);
      ++tally_["pauses"];
    } else if (dice < 5) {
      endure_bad_sectors(rig_, roster_);
    } else {
      rig_.disarm_crash();
      (dice < 6 ? endure_crawl : endure_maintenance)(rig_, roster_);
      ++tally_[dice < 6 ? "members that crawled" : "heartbeats through maintenance"];
    }
  }

  // All at once, and with much that only the log protects.
  void lose_as_many_as_covered() {
    rig_.load(128, Workload::Mix::small_writes);
    rig_.finish_load();
    for (unsigned i = 0; i < rig_.options.parity; ++i) unplug(*roster_.pick_victim());
  }

  // Each stripe's chunks lie apart in the log, so the commit must hold some while it seeks the
  // rest.
  void lose_ssds_after_interleaved_writes() {
    const Identity& identity = rig_.created.identity;
    const std::uint64_t chunk = identity.chunk_bytes / kSectorBytes;
    const std::uint64_t stripe = chunk * (identity.ssds - identity.parity);
    const std::uint64_t stripes = std::uint64_t{2} * identity.ssds;
    const std::uint64_t end = std::min(rig_.model.sectors() / stripe, stripes) * stripe;
    rig_.machine.trace("interleaved writes");
    require(rig_.await(rig_.service().commit()), "commit");
    for (std::uint64_t column = 0; column < stripe; column += chunk) {
      for (std::uint64_t first = column; first < end; first += stripe) {
        rig_.hosts.submit({Operation::write, first, chunk, 0, true});
      }
      rig_.drain();
    }
    // A running array would notice them one by one, and begin its commit for the first alone.
    rig_.crash(Crash::power);
    for (Disk* disk : roster_.pick_victim_ssds()) unplug(*disk);
  }

  void unplug(Disk& disk) {
    rig_.machine.trace("FAULT {}: unplugged", disk.name);
    disk.faults.absent = true;
  }

  void take_member_offline() {
    const Disk& disk = *roster_.pick_victim();
    rig_.machine.trace("offline {}", disk.name);
    rig_.load(random_.skewed(64));
    expect(rig_.await(rig_.service().offline(disk.name)), "offline");
  }

  void audit() {
    rig_.drain();
    if (!rig_.running()) return;
    rig_.machine.trace("audit");
    expect(rig_.await(rig_.service().audit()), "audit");
    ++tally_["slot audits"];
  }

  void end_life() {
    if (!rig_.running()) return;
    roster_.check_sound_members_serve();
    if (random_.one_in(2)) rig_.drain();
    if (!rig_.running()) return;
    if (random_.one_in(8)) {
      maybe_arm_crash(2, 100);
      const Result<> stopped = rig_.stop();
      if (!rig_.crashed()) require(stopped, "stop");
    } else {
      rig_.crash(some_crash());
    }
  }

  void harm_stopped_member() {
    rig_.release();
    Disk* disk = roster_.pick_victim();
    if (disk == nullptr) return;
    const auto copy = copies_.find(disk->name);
    harm_at_rest(rig_.machine, *disk, copy == copies_.end() ? nullptr : &copy->second);
    ++tally_["faults of members at rest"];
  }

  // Whatever has happened, the array can be made whole again.
  void finish() {
    boot();
    roster_.repair();
    if (roster_.suspects() > 0) roster_.repair();
    if (rig_.service().state() != ArrayState::online) fail("repairs left the array degraded");
    audit();
    rig_.verify();
    if (random_.one_in(4)) {
      survive_ruin(rig_, roster_);
      ++tally_["corruptions beyond tolerance"];
    } else if (roster_.suspects() == 0 && rig_.options.parity > 1) {
      lose_ssds_after_interleaved_writes();
      boot();
    }
    tally_["commands"] += rig_.hosts.answers;
    tally_["commands failed beyond tolerance"] += rig_.hosts.errors;
    tally_["rebuilds"] += roster_.rebuilds;
    tally_["scrubs"] += roster_.scrubs;
    rig_.on_crash = nullptr;
    rig_.crash(Crash::process);
    rig_.release();
    tally_limits(rig_.limits, tally_);
  }

  Random& random_;
  Tally& tally_;
  Rig rig_;
  Roster roster_{rig_};
  std::map<std::string, Medium> copies_;
  bool checkpointing_ = false;
};

}  // namespace

void simulate(std::uint64_t seed, Tally& tally, bool trace) {
  const ReplayNotice notice(fmt::format("eplog-sim --seed {} --trace", seed));
  Machine machine(seed);
  machine.verbose = trace;
  Simulation(machine, tally).run();
  ++tally["seeds"];
}

}  // namespace eplog::sim
