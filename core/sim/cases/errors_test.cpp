// The errors of Linux's block layer, and what each costs.
#include <cerrno>

#include "sim/cases/trial.h"

namespace eplog::sim {
namespace {

constexpr std::array kDeviceErrors{EIO,   ENODATA, EILSEQ, ENOLINK, EREMOTEIO, ETIMEDOUT,
                                   ETIME, ENOSPC,  ENODEV, EBADE,   EINVAL,    EOPNOTSUPP};

TEST(Errors, BadSectorsOnMoreSsdsThanParityCoversAreRepaired) {
  for (const int error : kDeviceErrors) {
    Trial trial;
    trial.fill();
    std::set<Disk*> disks;
    for (std::uint64_t chunk = 0; disks.size() < 3; chunk += 5) {
      const Place place = trial.locate(chunk);
      if (!disks.insert(place.disk).second) continue;
      place.disk->spoil_sector(place.offset);
      place.disk->faults.error = error;
    }
    require(trial.await(trial.service().start_scrub()), "scrub");
    ASSERT_TRUE(trial.await(trial.service().wait_for_repairs())) << error;
    EXPECT_EQ(trial.status().last_scrub->repaired_chunks, 3) << error;
    EXPECT_EQ(trial.status().state, ArrayState::online) << error;
    trial.verify();
  }
}

TEST(Errors, BadSectorsUnderAllItsLabelsDoNotCostAServingMember) {
  Trial trial;
  trial.fill();
  const Place place = trial.locate(0);
  Disk& disk = *place.disk;
  const std::uint64_t end = disk.medium.size_bytes();
  for (const auto offset :
       {place.offset, 0UL, kPageBytes, end - kPageBytes, end - 2 * kPageBytes}) {
    disk.spoil_sector(offset);
  }
  disk.faults.error = ENODATA;
  EXPECT_EQ(trial.scrub().repaired_chunks, 5);
  EXPECT_EQ(trial.status().state, ArrayState::online);
}

TEST(Errors, AWriteOrFlushThatFailsCostsTheMemberAndIsNamed) {
  for (const auto flaw : {&Faults::write_error, &Faults::flush_error}) {
    for (const int error : kDeviceErrors) {
      Trial trial;
      trial.disk("ssd1").faults = {.error = error};
      trial.disk("ssd1").faults.*flaw = 1;
      trial.fill();
      trial.disk("ssd1").faults = {};
      trial.pause(10min);
      const MemberStatus member = trial.member("ssd1");
      EXPECT_EQ(member.state, MemberState::failed) << error;
      EXPECT_THAT(member.reason, HasSubstr(std::generic_category().message(error)));
      EXPECT_EQ(member.errors.write, 1);
    }
  }
}

TEST(Errors, AShortageOfResourcesCostsNothing) {
  for (const int error : {ENOMEM, EBUSY, EAGAIN}) {
    Trial trial;
    for (const auto& [path, disk] : trial.machine.paths)
      disk->faults = {.error = error, .no_resources = 3};
    trial.hosts.errors_allowed = true;
    trial.sweep(Operation::write, 3 * kChunkSectors);
    trial.flush();
    ASSERT_EQ(trial.status().state, ArrayState::online) << error;
    trial.cut_power_and_verify();
    for (const MemberStatus& member : trial.status().members) {
      EXPECT_EQ(member.errors.read + member.errors.write + member.errors.checksum, 0);
    }
  }
}

TEST(Errors, ADiscardThatFailsCostsNoMemberAndIsTriedAgainUnlessItIsUnsupported) {
  for (const int error : kDeviceErrors) {
    Trial trial;
    Disk& disk = trial.disk("ssd1");
    disk.faults = {.error = error, .discard_error = 1};
    for (int round = 0; round < 2; ++round) {
      trial.reset_counters();
      trial.fill();
      trial.sweep(Operation::unmap, 1024);
      trial.commit();
      trial.pause(1s);
    }
    EXPECT_EQ(trial.status().state, ArrayState::online) << error;
    EXPECT_EQ(disk.counters.discarded_bytes == 0, error == EOPNOTSUPP || error == EINVAL) << error;
  }
}

}  // namespace
}  // namespace eplog::sim
