// Narrow windows that random runs seldom hit, each opened on purpose.
#include <eplog/provision.h>

#include "engine/engine.h"
#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

bool is_label_write(const Disk& disk, const Io& io) {
  return io.kind == Io::Kind::write &&
         (io.offset < 2 * kPageBytes || io.offset >= disk.medium.size_bytes() - 2 * kPageBytes);
}

TEST(Interleaving, APauseOfTheWholeProcessFailsNoMember) {
  TestArray array;
  bool paused = false;
  array.machine.on_submit = [&](const Disk&, const Io&) {
    if (!std::exchange(paused, true)) array.machine.now += 6s;
  };
  array.write_chunk(0);
  EXPECT_EQ(array.status().state, ArrayState::online);
}

TEST(Interleaving, ClearDuringAnAutomaticRestartReturnsAndLeavesNoOrderBehind) {
  TestArray array;
  require(array.stop(), "stop");
  array.unplug({"ssd0", "ssd1", "ssd2"});
  ASSERT_FALSE(array.start({.retry = true}));
  for (const auto& [path, disk] : array.machine.paths) disk->faults.absent = false;
  bool restarting = false;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    restarting = restarting || is_label_write(disk, io);
  };
  while (!restarting) array.pause(100us);
  EXPECT_TRUE(array.await(array.service().clear()));
  EXPECT_TRUE(array.await(array.service().wait_until_started()));
}

TEST(Interleaving, ACrashAfterARebuildPassedALossLeavesTheRestOfTheStripeProtected) {
  Scenario scenario{.parity = 1, .logs = 1};
  scenario.options.commit.idle = 0s;
  scenario.options.repair = {.min_rate = 8 << 10, .max_rate = 8 << 10};
  TestArray array(scenario);
  array.fill();
  const std::string lost = array.locate(0).disk->name;
  const std::string bystander = array.locate(2).disk->name;
  const Place survivor = array.locate(1);
  survivor.disk->spoil_sector(survivor.offset);
  array.unplug({lost});
  array.start_replace(lost, array.add_replacement(Role::ssd).name);
  array.pause(7s);  // Its progress has been saved.
  ASSERT_TRUE(array.status().rebuild);
  array.crash(Crash::power);
  array.options.repair = {};
  require(array.start(), "start");
  array.wait_for_repairs();

  require(array.stop(), "stop");
  array.unplug({bystander});
  require(array.start(), "start");
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.on_chunks(Operation::read, 2), Outcome::done);
}

TEST(Interleaving, AStripeWrittenWholeNeedsNoOtherParityThoughARepairAskedForIt) {
  TestArray array;
  require(array.stop(), "stop");
  Process process(array.machine);
  Loop loop(process);
  const OpenOptions how;
  const Limits limits;
  ShunnedPaths none;
  auto owned = std::make_unique<Engine>(
      loop, array.options, how, limits,
      loop.run(discover(loop, array.options, Access::read_write, none)).value());
  Engine& engine = *owned;
  require(loop.run(engine.start(loop.run(engine.loader.find_root()).value())), "start");

  const Geometry& geometry = engine.basics.geometry;
  loop.run(engine.writer.recompute_parity(StripeNumber(0)));
  const std::vector<std::byte> data(std::size_t{geometry.data_chunks()} * geometry.chunk_bytes,
                                    std::byte{1});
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
  TestArray array;
  array.write_chunk(0);
  const Place torn = array.locate(0);
  array.crash(Crash::process);
  torn.flip_bit();
  bool labelled = false;
  bool repaired = false;
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    labelled = labelled || is_label_write(disk, io);
    if (io.kind != Io::Kind::write) return;
    EXPECT_TRUE(labelled);
    repaired = repaired || (&disk == torn.disk && io.offset == torn.offset);
  };
  array.start_and_verify();
  EXPECT_TRUE(repaired);
  EXPECT_EQ(array.member(torn.disk->name).errors.checksum, 0);
}

TEST(Interleaving, ACrashInTheCommitAfterTheLastLogDeviceDiedKeepsUnflushedWrites) {
  TestArray array({.parity = 1, .logs = 1});
  array.write_chunk(0);
  const std::vector<std::byte> written =
      array.hosts.pattern.to_sectors(array.model.latest(0, kChunkSectors));
  array.unplug(array.options.logs);
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (io.kind == Io::Kind::flush && disk.name.starts_with("ssd")) {
      array.arm_crash(Crash::process, 1);
    }
  };
  array.write_chunk(9);
  ASSERT_TRUE(array.crashed());
  array.machine.on_submit = nullptr;
  array.disarm_crash();
  array.start_and_verify();
  EXPECT_TRUE(array.hosts.pattern.to_sectors(array.model.latest(0, kChunkSectors)) == written);
}

TEST(Interleaving, RepeatedCrashesWhileLabellingLeaveNoMemberFarAhead) {
  TestArray array;
  require(array.stop(), "stop");
  array.machine.on_submit = [&](const Disk&, const Io& io) {
    if (io.kind == Io::Kind::flush) array.arm_crash(Crash::process, 1);
  };
  for (int attempt = 0; attempt < 3; ++attempt) {
    std::map<std::string, Medium> before;
    for (const auto& [path, disk] : array.machine.paths) before.emplace(path, disk->medium);
    (void)array.start();
    array.release();
    array.disarm_crash();
    before.erase("log0");  // Only its writes last.
    for (auto& [path, medium] : before) array.disk(path).medium = std::move(medium);
  }
  array.machine.on_submit = nullptr;
  Process process(array.machine);
  EXPECT_LE(examine("log0", &process)->generation, examine("ssd0", &process)->generation + 1);
}

TEST(Interleaving, DataOnMembersThatMayReturnIsNotCalledLost) {
  TestArray array({.parity = 1, .logs = 1});
  array.write_chunk(0);
  array.flush();
  array.pause(1s);
  array.unplug({array.locate(0).disk->name, "log0"});
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.on_chunks(Operation::read, 0), Outcome::faulted);
  EXPECT_FALSE(array.reported(EventKind::data_lost));
}

TEST(Interleaving, ARebuiltMemberCountsOnlyOnceTheLabelsSaySo) {
  TestArray array;
  array.fill();
  const unsigned tolerated = array.status().failures_tolerated;
  require(array.await(array.service().offline("ssd0")), "offline");
  array.machine.on_submit = [&](const Disk& disk, const Io& io) {
    if (is_label_write(disk, io)) {
      EXPECT_LT(array.status().failures_tolerated, tolerated);
    }
  };
  array.replace("ssd0");
  array.machine.on_submit = nullptr;
  EXPECT_EQ(array.status().failures_tolerated, tolerated);
}

TEST(Interleaving, DamageToTheLastFlushedWriteIsAnErrorEvenWithoutTheLogDevices) {
  TestArray array;
  array.write_chunk(0);
  array.flush();
  array.pause(1s);
  const Place damaged = array.locate(0);
  array.crash(Crash::power);
  array.unplug(array.options.logs);
  damaged.flip_bit();
  require(array.start(), "start");
  array.hosts.errors_allowed = true;
  EXPECT_EQ(array.on_chunks(Operation::read, 0), Outcome::unreadable);
}

TEST(Interleaving, WritesSinceTheLastCheckpointStillCountAsWearAfterACrash) {
  TestArray array;
  array.on_chunks(Operation::write, 0, 64);
  const std::uint64_t written = array.member("ssd0").lifetime_written_bytes;
  const std::uint64_t metadata = array.member("ssd0").written.metadata;
  array.crash(Crash::process);
  array.start_and_verify();
  const MemberStatus after = array.member("ssd0");
  EXPECT_GE(after.lifetime_written_bytes, written - metadata + after.written.total());
}

TEST(Interleaving, ACopyOfAnSsdFromOneCommitAgoIsStale) {
  TestArray array;
  array.fill();
  const Medium copy = array.disk("ssd1").medium;
  array.write_at_random(12);
  array.commit();
  array.crash(Crash::process);
  array.release();
  array.disk("ssd1").medium = copy;
  array.start_and_verify();
  EXPECT_EQ(array.member("ssd1").state, MemberState::stale);
}

}  // namespace
}  // namespace eplog::sim
