// The errors of Linux's block layer, and what each costs.
#include <cerrno>

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::array kDeviceErrors{EIO,   ENODATA, EILSEQ, ENOLINK, EREMOTEIO, ETIMEDOUT,
                                   ETIME, ENOSPC,  ENODEV, EBADE,   EINVAL,    EOPNOTSUPP};

TEST(Errors, BadSectorsOnMoreSsdsThanParityCoversAreRepaired) {
  for (const int error : kDeviceErrors) {
    TestArray array;
    array.fill();
    std::set<Disk*> disks;
    for (std::uint64_t chunk = 0; disks.size() < 3; chunk += 5) {
      const Place place = array.locate(chunk);
      if (!disks.insert(place.disk).second) continue;
      place.disk->spoil_sector(place.offset);
      place.disk->faults.error = error;
    }
    require(array.await(array.service().start_scrub()), "scrub");
    ASSERT_TRUE(array.await(array.service().wait_for_repairs())) << error;
    EXPECT_EQ(array.status().last_scrub->repaired_chunks, 3) << error;
    EXPECT_EQ(array.status().state, ArrayState::online) << error;
    array.verify();
  }
}

TEST(Errors, BadSectorsUnderAllItsLabelsDoNotCostAServingMember) {
  TestArray array;
  array.fill();
  const Place place = array.locate(0);
  Disk& disk = *place.disk;
  const std::uint64_t end = disk.medium.size_bytes();
  for (const auto offset :
       {place.offset, 0UL, kPageBytes, end - kPageBytes, end - 2 * kPageBytes}) {
    disk.spoil_sector(offset);
  }
  disk.faults.error = ENODATA;
  EXPECT_EQ(array.scrub().repaired_chunks, 5);
  EXPECT_EQ(array.status().state, ArrayState::online);
}

TEST(Errors, AWriteOrFlushThatFailsCostsTheMemberAndIsNamed) {
  for (const auto flaw : {&Faults::write_error, &Faults::flush_error}) {
    for (const int error : kDeviceErrors) {
      TestArray array;
      array.disk("ssd1").faults = {.error = error};
      array.disk("ssd1").faults.*flaw = 1;
      array.fill();
      array.disk("ssd1").faults = {};
      array.pause(10min);
      const MemberStatus member = array.member("ssd1");
      EXPECT_EQ(member.state, MemberState::failed) << error;
      EXPECT_THAT(member.reason, HasSubstr(std::generic_category().message(error)));
      EXPECT_EQ(member.errors.write, 1);
    }
  }
}

TEST(Errors, AShortageOfResourcesCostsNothing) {
  for (const int error : {ENOMEM, EBUSY, EAGAIN}) {
    TestArray array;
    for (const auto& [path, disk] : array.machine.paths)
      disk->faults = {.error = error, .no_resources = 3};
    array.hosts.errors_allowed = true;
    array.sweep(Operation::write, 3 * kChunkSectors);
    array.flush();
    ASSERT_EQ(array.status().state, ArrayState::online) << error;
    array.cut_power_and_verify();
    for (const MemberStatus& member : array.status().members) {
      EXPECT_EQ(member.errors.read + member.errors.write + member.errors.checksum, 0);
    }
  }
}

TEST(Errors, ADiscardThatFailsCostsNoMemberAndIsTriedAgainUnlessItIsUnsupported) {
  for (const int error : kDeviceErrors) {
    TestArray array;
    Disk& disk = array.disk("ssd1");
    disk.faults = {.error = error, .discard_error = 1};
    for (int round = 0; round < 2; ++round) {
      array.reset_counters();
      array.fill();
      array.sweep(Operation::unmap, 1024);
      array.commit();
      array.pause(1s);
    }
    EXPECT_EQ(array.status().state, ArrayState::online) << error;
    EXPECT_EQ(disk.counters.discarded_bytes == 0, error == EOPNOTSUPP || error == EINVAL) << error;
  }
}

}  // namespace
}  // namespace eplog::sim
