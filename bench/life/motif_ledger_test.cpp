#include "life/motif_ledger.h"

#include <gtest/gtest.h>

#include <array>

namespace eplog::bench {
namespace {

class MotifLedgerTest : public testing::Test {
 protected:
  using Block = std::array<std::byte, kMotifBlockBytes>;

  Block change(Operation operation, std::uint64_t block) {
    Block data{};
    ledger_.begin(entry_, {operation, block * data.size(), data.size()}, data);
    return data;
  }

  bool accepts(std::uint64_t block, const Block& data) {
    ledger_.begin(entry_, {Operation::read, block * data.size(), data.size()}, {});
    return ledger_.end(entry_, data).has_value();
  }

  MotifLedger ledger_{1 << 20};
  Verifier::Entry entry_;
};

TEST_F(MotifLedgerTest, RefusesStaleMisplacedAndCorruptBlocks) {
  const Block stale = change(Operation::write, 0);
  Block latest = change(Operation::write, 0);
  change(Operation::write, 1);
  const Block neighbour = change(Operation::write, 1);
  EXPECT_TRUE(accepts(0, latest));
  EXPECT_FALSE(accepts(0, stale));
  EXPECT_FALSE(accepts(0, neighbour));
  latest.back() ^= std::byte{1};
  EXPECT_FALSE(accepts(0, latest));
}

TEST_F(MotifLedgerTest, OnlyAnUnmappedBlockIsZeros) {
  Block written{};
  for (int round = 0; round < 300; ++round) {
    written = change(Operation::write, 0);
    ASSERT_FALSE(accepts(0, {}));
  }
  change(Operation::unmap, 0);
  EXPECT_TRUE(accepts(0, {}));
  EXPECT_FALSE(accepts(0, written));
}

}  // namespace
}  // namespace eplog::bench
