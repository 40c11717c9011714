#include "run/contents_ledger.h"

#include <gtest/gtest.h>

namespace eplog::bench {
namespace {

class ContentsLedgerTest : public testing::Test {
 protected:
  using Bytes = std::vector<std::byte>;

  Bytes write(std::uint64_t chunk, const std::string& letters) {
    Bytes bytes(letters.size() * 4096, std::byte{0xff});
    ledger_.begin(entry_, {Operation::write, chunk * 4096, bytes.size(), letters}, bytes);
    return bytes;
  }

  bool accepts(std::uint64_t chunk, const Bytes& bytes) {
    ledger_.begin(entry_, {Operation::read, chunk * 4096, bytes.size()}, {});
    return ledger_.end(entry_, bytes).has_value();
  }

  ContentsLedger ledger_{1 << 20};
  Verifier::Entry entry_;
};

TEST_F(ContentsLedgerTest, EachLetterMakesItsContents) {
  EXPECT_EQ(write(1, "="), Bytes(4096));
  const Bytes first = write(1, "nn");
  EXPECT_EQ(write(1, "=="), first);
  const Bytes second = write(1, "=n");
  EXPECT_TRUE(std::equal(first.begin(), first.begin() + 4096, second.begin()));
  EXPECT_NE(second, first);
  EXPECT_EQ(write(1, "zz"), Bytes(8192));
}

TEST_F(ContentsLedgerTest, RefusesStaleMisplacedAndCorruptChunks) {
  const Bytes stale = write(1, "n");
  const Bytes other = write(2, "n");
  Bytes latest = write(1, "n");
  EXPECT_TRUE(accepts(1, latest));
  EXPECT_TRUE(accepts(0, Bytes(4096)));
  EXPECT_FALSE(accepts(1, stale));
  EXPECT_FALSE(accepts(1, other));
  latest[4000] ^= std::byte{1};
  EXPECT_FALSE(accepts(1, latest));
}

}  // namespace
}  // namespace eplog::bench
