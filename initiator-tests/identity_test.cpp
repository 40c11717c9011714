// What a LUN says about itself.

#include "harness/rig.h"

namespace eplog::test {
namespace {

// The serial number page, and then every designator.
std::vector<Bytes> names_of(Session& session) {
  std::vector<Bytes> names = designators(session);
  names.insert(names.begin(), session.must(command::inquiry_page(0x80)));
  return names;
}

using Identity = Rig;

TEST_F(Identity, TwoArraysAtTheSameAddressShareNoName) {
  serve();
  const std::vector<Bytes> first = names_of(host());
  tgtd().delete_lun();
  must(tgtd().add_lun(make_array().config()));
  const std::vector<Bytes> second = names_of(log_in());
  ASSERT_EQ(first.size(), 3);
  ASSERT_EQ(second.size(), 3);
  for (std::size_t i = 0; i < first.size(); ++i) EXPECT_NE(first[i], second[i]);
}

TEST_F(Identity, NamesOutlastAMoveAReplacedMemberAndARestart) {
  serve();
  const std::vector<Bytes> names = names_of(host());
  array().make_blank_file("new", 4 * kMiB);
  must(array().eplogctl("replace", {array().path("ssd0"), array().path("new")}));
  EXPECT_EQ(names_of(host()), names);
  stop();

  tgtd().start();
  tgtd().add_target(7);
  must(tgtd().add_lun(array().config(), 7, 3));
  EXPECT_EQ(names_of(log_in(7, 3)), names);
  std::string uuid = array().status().text("/uuid");
  std::erase(uuid, '-');
  EXPECT_EQ(std::string(names[0].begin() + 4, names[0].end()), uuid);
}

TEST_F(Identity, TgtadmCanSetTheSerialNumberButNotTheNaaName) {
  serve();
  const Bytes naa = designators(host()).front();
  tgtd().update_lun("scsi_sn=mine,scsi_id=my own disk");
  EXPECT_EQ(host().must(command::inquiry_page(0x80)), (Bytes{0, 0x80, 0, 4, 'm', 'i', 'n', 'e'}));
  EXPECT_EQ(designators(host()).front(), naa);
}

TEST_F(Identity, ALunIsThinAndSolidStateWith512ByteBlocksIn4096ByteSectors) {
  serve();
  const Bytes capacity = host().must(command::read_capacity());
  EXPECT_EQ(big_endian(capacity, 0, 8) + 1, array().size_bytes() / 512);
  EXPECT_EQ(big_endian(capacity, 8, 4), 512);
  EXPECT_EQ(big_endian(capacity, 13, 3),
            0x03c000);  // 8 to a sector; thin, and zeros when unmapped.
  EXPECT_EQ(big_endian(host().must(command::inquiry_page(0xb1)), 4, 2), 1);
  EXPECT_EQ(big_endian(host().must(command::inquiry_page(0xb2)), 5, 2), 0xe402);
}

TEST_F(Identity, TgtadmCanAskFor4096ByteBlocks) {
  serve({.settings = "size = 8389120"}, {"--blocksize", "4096"});  // 8 MiB and a sector.
  const Bytes capacity = host().must(command::read_capacity());
  EXPECT_EQ(big_endian(capacity, 0, 8) + 1, 2048);
  EXPECT_EQ(big_endian(capacity, 8, 4), 4096);
  EXPECT_EQ(capacity.at(13), 0);

  const Bytes block = random_bytes(4096, 1);
  host().must(command::raw({0x0a, 0, 0, 3, 1, 0}, block));
  stop();
  tgtd().start();
  tgtd().add_target(1);
  must(tgtd().add_lun(array().config()));
  log_in().wait_until_ready();
  EXPECT_EQ(host().must(command::read(3 * 8, 8)), block);
}

TEST_F(Identity, EveryAdvertisedLimitCanBeReachedAndNotPassed) {
  serve({.ssd_bytes = kGiB, .log_bytes = 64 * kMiB, .settings = "chunk_size = 64KiB"});
  const Bytes limits = host().must(command::inquiry_page(0xb0));
  const auto limit = [&](std::size_t at, std::size_t width) {
    return static_cast<std::uint32_t>(big_endian(limits, at, width));
  };
  const auto zeros = [](std::uint32_t blocks) { return Bytes(std::size_t{blocks} * kSector); };
  const auto expect_limit = [&](std::uint32_t most,
                                const std::function<Command(std::uint32_t)>& make) {
    EXPECT_EQ(host().verdict(make(most)), kGood) << make(1).opcode();
    EXPECT_TRUE(host().verdict(make(most + 1)).starts_with("05/")) << make(1).opcode();
  };
  expect_limit(limit(5, 1),
               [&](auto n) { return command::compare_and_write(3, zeros(n), zeros(n)); });
  expect_limit(limit(44, 4), [&](auto n) { return command::write_atomic(3, zeros(n)); });
  expect_limit(limit(8, 4), [&](auto n) { return command::write(3, zeros(n)); });
  expect_limit(limit(8, 4), [&](auto n) { return command::read(3, n); });
  expect_limit(limit(36, 8), [&](auto n) { return command::write_same({3, n}, zeros(1)); });
  expect_limit(limit(20, 4), [&](auto n) { return command::unmap({{3, n}}); });
  expect_limit(limit(24, 4), [&](auto n) { return command::unmap({n, {3, 1}}); });
  EXPECT_EQ(limit(28, 4) * kSector, 64 * kKiB) << "the granularity of UNMAP";
}

TEST_F(Identity, TheWriteCacheBitFollowsTheModeAndChangesIt) {
  serve({.settings = "[cache]\nmode = buffered"});
  Session& other = log_in();
  EXPECT_TRUE(write_cache_enabled(host()));
  host().must(select_write_cache(host(), false));
  EXPECT_EQ(array().status().text("/cache_mode"), "write-through");
  EXPECT_EQ(other.verdict(command::test_unit_ready()), "06/2a/01");  // Mode parameters changed.
  EXPECT_FALSE(write_cache_enabled(other));
  host().must(select_write_cache(host(), true));
  EXPECT_EQ(array().status().text("/cache_mode"), "buffered");
}

TEST_F(Identity, AWriteThroughLunReportsNoWriteCache) {
  serve({.settings = "[cache]\nmode = write-through"});
  EXPECT_FALSE(write_cache_enabled(host()));
  host().must(select_write_cache(host(), true));
  EXPECT_EQ(array().status().text("/cache_mode"), "write-back");
}

TEST_F(Identity, ModeDataTellsTheSizeAndTheSenseFormatInUse) {
  serve();
  const auto control_page = [&] {  // After a header of 4 bytes and a block descriptor of 8.
    return host().must(command::raw({0x1a, 0, 0x0a, 0, 255, 0}, {}, 255));
  };
  // A size of 0 means "as it is".
  host().must(command::raw({0x15, 0x10, 0, 0, 12, 0}, {0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 2, 0}));
  EXPECT_EQ(big_endian(control_page(), 4, 4), array().size_bytes() / kSector);
  constexpr std::uint8_t kDescriptorSense = 0x04;
  EXPECT_EQ(control_page().at(14) & kDescriptorSense, 0);
  tgtd().update_lun("sense_format=1");
  EXPECT_EQ(control_page().at(14) & kDescriptorSense, kDescriptorSense);
}

TEST_F(Identity, WhatIsNotSupportedIsRefused) {
  serve();
  EXPECT_EQ(host().verdict(command::raw({0x04, 0, 0, 0, 0, 0})), "05/20/00");  // FORMAT UNIT.
  EXPECT_EQ(host().verdict(command::inquiry_page(0x03)), kInvalidField);
  // A MODE SENSE with no room for an answer crashes tgt's own stores.
  EXPECT_EQ(host().verdict(command::raw({0x1a, 0, 0x3f, 0, 0, 0})), kGood);
}

}  // namespace
}  // namespace eplog::test
