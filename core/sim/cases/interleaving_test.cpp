// Narrow windows that random runs seldom hit, each opened on purpose.
#include <eplog/provision.h>

#include "engine/engine.h"
#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

bool is_label_write(const Disk& disk, const Io& io) {
  return io.kind == Io::Kind::write &&
         (io.offset < 2 * kPageBytes || io.offset >= disk.medium.size_bytes() - 2 * kPageBytes);
}

TEST(Interleaving, APauseOfTheWholeProcessFailsNoMember) {
  Trial trial;
  bool paused = false;
  trial.machine.on_submit = [&](const Disk&, const Io&) {
    if (!std::exchange(paused, true)) trial.machine.now += 6s;
  };
  trial.write_chunk(0);
  EXPECT_EQ(trial.status().state, ArrayState::online);
}

TEST(Interleaving, ClearDuringAnAutomaticRestartReturnsAndLeavesNoOrderBehind) {
  Trial trial;
  require(trial.stop(), "stop");
  trial.unplug({"ssd0", "ssd1", "ssd2"});
  ASSERT_FALSE(trial.start({.retry = true}));
  for (const auto& [path, disk] : trial.machine.paths) disk->faults.absent = false;
  bool restarting = false;
  trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
    restarting = restarting || is_label_write(disk, io);
  };
  while (!restarting) trial.pause(100us);
  EXPECT_TRUE(trial.await(trial.service().clear()));
  EXPECT_TRUE(trial.await(trial.service().wait_until_started()));
}

TEST(Interleaving, ACrashAfterARebuildPassedALossLeavesTheRestOfTheStripeProtected) {
  Scenario scenario{.parity = 1, .logs = 1};
  scenario.options.commit.idle = 0s;
  scenario.options.repair = {.min_rate = 8 << 10, .max_rate = 8 << 10};
  Trial trial(scenario);
  trial.fill();
  const std::string lost = trial.locate(0).disk->name;
  const std::string bystander = trial.locate(2).disk->name;
  const Place survivor = trial.locate(1);
  survivor.disk->spoil_sector(survivor.offset);
  trial.unplug({lost});
  trial.start_replace(lost, trial.add_replacement(Role::ssd).name);
  trial.pause(7s);  // Its progress has been saved.
  ASSERT_TRUE(trial.status().rebuild);
  trial.crash(Crash::power);
  trial.options.repair = {};
  require(trial.start(), "start");
  trial.wait_for_repairs();

  require(trial.stop(), "stop");
  trial.unplug({bystander});
  require(trial.start(), "start");
  trial.hosts.errors_allowed = true;
  EXPECT_EQ(trial.on_chunks(Operation::read, 2), Outcome::done);
}

TEST(Interleaving, AStripeWrittenWholeNeedsNoOtherParityThoughARepairAskedForIt) {
  Trial trial;
  require(trial.stop(), "stop");
  Process process(trial.machine);
  Loop loop(process);
  const OpenOptions how;
  const Limits limits;
  ShunnedPaths none;
  auto owned = std::make_unique<Engine>(
      loop, trial.options, how, limits,
      loop.run(discover(loop, trial.options, Access::read_write, none)).value());
  Engine& engine = *owned;
  require(loop.run(engine.start(loop.run(engine.loader.find_root()).value())), "start");

  const Geometry& geometry = engine.basics.geometry;
  loop.run(engine.writer.recompute_parity(StripeNumber(0)));
  const std::vector<std::byte> data(std::size_t{geometry.data_chunks()} * geometry.chunk_bytes);
  Request request{.operation = Operation::write, .length = data.size(), .data = data};
  loop.run(engine.execute(request));
  require(loop.run(engine.stop()), "stop");

  std::uint64_t parity_bytes = 0;
  for (const MemberIndex ssd : members_in(geometry.ssd_mask())) {
    parity_bytes += engine.members[ssd].status.written.parity;
  }
  EXPECT_EQ(parity_bytes, geometry.parity * geometry.chunk_bytes);  // No more was reserved.
  owned.reset();
  while (loop.has_pending_io()) loop.turn();
}

TEST(Interleaving, RecoveryRepairsNothingUntilTheLabelsHaveShutOutWhoeverIsAbsent) {
  Trial trial;
  trial.write_chunk(0);
  const Place torn = trial.locate(0);
  trial.crash(Crash::process);
  torn.flip_bit();
  bool labelled = false;
  bool repaired = false;
  trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
    labelled = labelled || is_label_write(disk, io);
    if (io.kind != Io::Kind::write) return;
    EXPECT_TRUE(labelled);
    repaired = repaired || (&disk == torn.disk && io.offset == torn.offset);
  };
  trial.start_and_verify();
  EXPECT_TRUE(repaired);
  EXPECT_EQ(trial.member(torn.disk->name).errors.checksum, 0);
}

TEST(Interleaving, ACrashInTheCommitAfterTheLastLogDeviceDiedKeepsUnflushedWrites) {
  Trial trial({.parity = 1, .logs = 1});
  trial.write_chunk(0);
  const std::vector<std::byte> written =
      trial.hosts.pattern.to_sectors(trial.model.latest(0, kChunkSectors));
  trial.unplug(trial.options.logs);
  trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (io.kind == Io::Kind::flush && disk.name.starts_with("ssd")) {
      trial.arm_crash(Crash::process, 1);
    }
  };
  trial.write_chunk(9);
  ASSERT_TRUE(trial.crashed());
  trial.machine.on_submit = nullptr;
  trial.disarm_crash();
  trial.start_and_verify();
  EXPECT_TRUE(trial.hosts.pattern.to_sectors(trial.model.latest(0, kChunkSectors)) == written);
}

TEST(Interleaving, RepeatedCrashesWhileLabellingLeaveNoMemberFarAhead) {
  Trial trial;
  require(trial.stop(), "stop");
  trial.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind == Io::Kind::flush) trial.arm_crash(Crash::process, 1);
  };
  for (int attempt = 0; attempt < 3; ++attempt) {
    std::map<std::string, Medium> before;
    for (const auto& [path, disk] : trial.machine.paths) before.emplace(path, disk->medium);
    (void)trial.start();
    trial.release();
    trial.disarm_crash();
    before.erase("log0");  // Only its writes last.
    for (auto& [path, medium] : before) trial.disk(path).medium = std::move(medium);
  }
  trial.machine.on_submit = nullptr;
  Process process(trial.machine);
  EXPECT_LE(examine("log0", &process)->generation, examine("ssd0", &process)->generation + 1);
}

TEST(Interleaving, DataOnMembersThatMayReturnIsNotCalledLost) {
  Trial trial({.parity = 1, .logs = 1});
  trial.write_chunk(0);
  trial.flush();
  trial.pause(1s);
  trial.unplug({trial.locate(0).disk->name, "log0"});
  trial.hosts.errors_allowed = true;
  EXPECT_EQ(trial.on_chunks(Operation::read, 0), Outcome::faulted);
  EXPECT_FALSE(trial.reported(EventKind::data_lost));
}

TEST(Interleaving, ARebuiltMemberCountsOnlyOnceTheLabelsSaySo) {
  Trial trial;
  trial.fill();
  const unsigned tolerated = trial.status().failures_tolerated;
  require(trial.await(trial.service().offline("ssd0")), "offline");
  trial.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (is_label_write(disk, io)) {
      EXPECT_LT(trial.status().failures_tolerated, tolerated);
    }
  };
  trial.replace("ssd0");
  trial.machine.on_submit = nullptr;
  EXPECT_EQ(trial.status().failures_tolerated, tolerated);
}

TEST(Interleaving, DamageToTheLastFlushedWriteIsAnErrorEvenWithoutTheLogDevices) {
  Trial trial;
  trial.write_chunk(0);
  trial.flush();
  trial.pause(1s);
  const Place damaged = trial.locate(0);
  trial.crash(Crash::power);
  trial.unplug(trial.options.logs);
  damaged.flip_bit();
  require(trial.start(), "start");
  trial.hosts.errors_allowed = true;
  EXPECT_EQ(trial.on_chunks(Operation::read, 0), Outcome::unreadable);
}

TEST(Interleaving, WritesSinceTheLastCheckpointStillCountAsWearAfterACrash) {
  Trial trial;
  trial.on_chunks(Operation::write, 0, 64);
  const std::uint64_t written = trial.member("ssd0").lifetime_written_bytes;
  const std::uint64_t metadata = trial.member("ssd0").written.metadata;
  trial.crash(Crash::process);
  trial.start_and_verify();
  const MemberStatus after = trial.member("ssd0");
  EXPECT_GE(after.lifetime_written_bytes, written - metadata + after.written.total());
}

TEST(Interleaving, ACopyOfAnSsdFromOneCommitAgoIsStale) {
  Trial trial;
  trial.fill();
  const Medium copy = trial.disk("ssd1").medium;
  trial.write_at_random(12);
  trial.commit();
  trial.crash(Crash::process);
  trial.release();
  trial.disk("ssd1").medium = copy;
  trial.start_and_verify();
  EXPECT_EQ(trial.member("ssd1").state, MemberState::stale);
}

}  // namespace
}  // namespace eplog::sim
