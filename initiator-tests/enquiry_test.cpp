// REQUEST SENSE, MODE SENSE and REPORT LUNS, whose answers come from what tgt keeps.

#include <gmock/gmock.h>

#include "harness/rig.h"

namespace eplog::test {
namespace {

class Enquiry : public Rig {
 protected:
  void SetUp() override { serve(); }

  static Command request_sense(bool descriptor_format, std::uint8_t allocation = 252) {
    return command::raw({0x03, static_cast<std::uint8_t>(descriptor_format), 0, 0, allocation, 0},
                        {}, allocation);
  }

  // Gives the first host the unit attention "mode parameters changed".
  void change_mode_from_another_host() {
    Session& other = log_in();
    other.must(select_write_cache(other, !write_cache_enabled(other)));
  }

  // These two ask for no block descriptor.
  static Command mode_sense_6(std::uint8_t page, std::uint8_t subpage) {
    return command::raw({0x1a, 0x08, page, subpage, 255, 0}, {}, 255);
  }
  static Command mode_sense_10(std::uint8_t page, std::uint8_t subpage) {
    return command::raw({0x5a, 0x08, page, subpage, 0, 0, 0, 4, 0, 0}, {}, 1024);
  }

  // Each page's code, times 256, and its subpage's. Both forms of the command must agree.
  std::vector<int> mode_pages(std::uint8_t page, std::uint8_t subpage) {
    const Bytes brief = host().must(mode_sense_6(page, subpage));
    const Bytes data = host().must(mode_sense_10(page, subpage));
    EXPECT_EQ(brief.at(0), brief.size() - 1);
    EXPECT_EQ(big_endian(data, 0, 2), data.size() - 2);
    EXPECT_EQ(slice(brief, 4, brief.size() - 4), slice(data, 8, data.size() - 8));
    std::vector<int> found;
    std::size_t at = 8;
    while (at < data.size()) {
      const bool is_subpage = (data[at] & 0x40) != 0;
      found.push_back((data[at] & 0x3f) << 8 | (is_subpage ? data.at(at + 1) : 0));
      at += is_subpage ? 4 + big_endian(data, at + 2, 2) : 2 + data.at(at + 1);
    }
    EXPECT_EQ(at, data.size());
    return found;
  }

  static Command report_luns(std::uint8_t select, std::uint8_t allocation = 255) {
    return command::raw({0xa0, 0, select, 0, 0, 0, 0, 0, 0, allocation, 0, 0}, {}, 255);
  }

  // The first two bytes of each.
  static std::vector<std::uint64_t> luns(Session& session, std::uint8_t select) {
    const Bytes data = session.must(report_luns(select));
    EXPECT_EQ(big_endian(data, 0, 4), data.size() - 8);
    std::vector<std::uint64_t> found;
    for (std::size_t at = 8; at < data.size(); at += 8) found.push_back(big_endian(data, at, 2));
    return found;
  }
};

TEST_F(Enquiry, RequestSenseReturnsEachUnitAttentionOnceAsItsData) {
  must(tgtd().add_lun(make_array().config(), 1, 2));
  change_mode_from_another_host();
  EXPECT_EQ(host().must(request_sense(false)),
            (Bytes{0x70, 0, 6, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x3f, 0x0e, 0, 0, 0, 0}));
  EXPECT_EQ(host().must(request_sense(true)), (Bytes{0x72, 6, 0x2a, 0x01, 0, 0, 0, 0}));
  EXPECT_EQ(host().must(request_sense(true)), (Bytes{0x72, 0, 0, 0, 0, 0, 0, 0}));
  EXPECT_EQ(host().verdict(command::test_unit_ready()), kGood);
}

TEST_F(Enquiry, RequestSenseChoosesItsOwnFormatAndLengthAndTakesOneAttention) {
  tgtd().update_lun("sense_format=1");
  change_mode_from_another_host();
  change_mode_from_another_host();
  EXPECT_EQ(host().must(request_sense(false, 14)),
            (Bytes{0x70, 0, 6, 0, 0, 0, 0, 10, 0, 0, 0, 0, 0x2a, 0x01}));
  EXPECT_EQ(host().verdict(command::test_unit_ready()), "06/2a/01");
  EXPECT_EQ(host().verdict(command::test_unit_ready()), kGood);
}

TEST_F(Enquiry, ARequestSenseThatIsRefusedLeavesTheUnitAttention) {
  change_mode_from_another_host();
  constexpr std::uint8_t kNaca = 0x04;
  EXPECT_EQ(host().verdict(command::raw({0x03, 0, 0, 0, 18, kNaca}, {}, 18)), kInvalidField);
  EXPECT_EQ(host().verdict(command::test_unit_ready()), "06/2a/01");
}

TEST_F(Enquiry, ModeSenseGivesSubpagesWhenAskedAndPagesInOrder) {
  using testing::ElementsAre;
  tgtd().update_lun("mode_page=1:0:10");
  EXPECT_THAT(mode_pages(0x0a, 0xff), ElementsAre(0x0a00, 0x0a01));
  EXPECT_THAT(mode_pages(0x08, 0xff), ElementsAre(0x0800));
  EXPECT_THAT(mode_pages(0x0a, 0x01), ElementsAre(0x0a01));
  EXPECT_THAT(mode_pages(0x3f, 0), ElementsAre(0x0100, 0x0200, 0x0800, 0x0a00, 0x1c00, 0));
  EXPECT_THAT(mode_pages(0x3f, 0xff),
              ElementsAre(0x0100, 0x0200, 0x0800, 0x0a00, 0x0a01, 0x1c00, 0));
  for (const Command& unknown :
       {mode_sense_6(0x3f, 0x01), mode_sense_6(0x08, 0x01), mode_sense_10(0x19, 0xff)}) {
    EXPECT_EQ(host().verdict(unknown), kInvalidField);
  }
}

TEST_F(Enquiry, ModeSenseTellsWhatCanChangeAndSavesNothing) {
  Bytes changeable{23, 0, 0x10, 0, 0x08, 18, 0x04};
  changeable.resize(24);
  EXPECT_EQ(host().must(mode_sense_6(0x48, 0xff)), changeable);
  EXPECT_EQ(host().verdict(mode_sense_10(0xc8, 0)), "05/39/00");
}

TEST_F(Enquiry, ModeSenseStopsAtTheAllocationLengthOrAtTheHostsBuffer) {
  const auto ask = [&](std::uint8_t allocation, std::uint32_t buffer_bytes) {
    return host().must(
        command::raw({0x5a, 0, 0x3f, 0xff, 0, 0, 0, 0, allocation, 0}, {}, buffer_bytes));
  };
  const Bytes whole = ask(255, 255);
  EXPECT_EQ(big_endian(whole, 6, 2), 8);
  EXPECT_EQ(big_endian(whole, 8, 4), array().size_bytes() / kSector);
  for (const std::uint8_t bytes : Bytes{0, 1, 3, 8, 21}) {
    EXPECT_EQ(ask(bytes, 255), slice(whole, 0, bytes));
    EXPECT_EQ(ask(255, bytes), slice(whole, 0, bytes));
  }
}

TEST_F(Enquiry, ModeSense6RefusesWhatItsLengthFieldCannotCount) {
  tgtd().update_lun("mode_page=0x20:1:300");
  EXPECT_EQ(host().verdict(mode_sense_6(0x3f, 0xff)), kInvalidField);
  EXPECT_EQ(host().must(mode_sense_10(0x20, 0xff)).size(), 8 + 4 + 300);
}

// Hosts ask LUN 0, which is tgt's controller.
TEST_F(Enquiry, ReportLunsListsOnlyTheSelectedKind) {
  must(tgtd().add_lun(make_array().config(), 1, 300));
  const std::vector<std::uint64_t> all{0, 1, 0x4000 + 300};
  const std::vector<std::uint64_t> none;
  for (const int lun : {0, 1}) {
    Session& session = log_in(1, lun);
    EXPECT_EQ(luns(session, 0x00), all);
    EXPECT_EQ(luns(session, 0x01), none);
    EXPECT_EQ(luns(session, 0x02), all);
    EXPECT_EQ(luns(session, 0x10), none);
    EXPECT_EQ(luns(session, 0x11), lun == 0 ? all : none);
    EXPECT_EQ(luns(session, 0x12), none);
    EXPECT_EQ(session.verdict(report_luns(0x03)), kInvalidField);
    EXPECT_EQ(session.must(report_luns(0x00, 4)), (Bytes{0, 0, 0, 24}));
  }
}

}  // namespace
}  // namespace eplog::test
