#include "devices/motif_medium.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace eplog::bench {
namespace {

std::vector<std::byte> repeated(std::uint32_t word, std::size_t length) {
  std::vector<std::byte> bytes(length);
  for (std::size_t at = 0; at < length; at += sizeof word) {
    std::memcpy(&bytes[at], &word, sizeof word);
  }
  return bytes;
}

TEST(MotifMedium, ReadsBackAnyMixOfSectors) {
  constexpr std::size_t kSectors = 128;
  constexpr std::uint64_t kStart = (64 << 20) - 32768;  // Two pages of codes meet in the range.
  // Room for the range and one block more, so a leak would fill it.
  const auto store = BlockStore::make("", kSectors * 512 + kMotifBlockBytes).value();
  MotifMedium medium(128 << 20, store, false);
  std::vector<std::byte> model(kSectors * 512);
  std::mt19937 random(1);
  const auto some_range = [&] {
    const std::size_t first = random() % kSectors;
    const std::size_t count = std::min<std::size_t>(1 + random() % 32, kSectors - first);
    return std::pair(first * 512, count * 512);
  };
  for (int round = 0; round < 2000; ++round) {
    const auto [offset, length] = some_range();
    auto data = repeated(random() % (2 * kMotifs), length);
    if (round % 3 == 0) data[random() % length] ^= std::byte{1};
    ASSERT_TRUE(medium.write(kStart + offset, data));
    std::ranges::copy(data, &model[offset]);

    const auto [read_offset, read_length] = some_range();
    data.resize(read_length);
    ASSERT_TRUE(medium.read(kStart + read_offset, data));
    ASSERT_EQ(std::memcmp(data.data(), &model[read_offset], read_length), 0) << round;
  }
}

TEST(MotifMedium, MotifsNeedNoStore) {
  MotifMedium medium(std::uint64_t{1} << 40, BlockStore::make("", 0).value(), false);
  const auto data = repeated(kMotifs - 1, 1 << 20);
  constexpr std::uint64_t kLast = (std::uint64_t{1} << 40) - (1 << 20);
  ASSERT_TRUE(medium.write(kLast, data));
  std::vector<std::byte> back(data.size());
  ASSERT_TRUE(medium.read(kLast, back));
  EXPECT_TRUE(back == data);
  EXPECT_FALSE(medium.write(0, repeated(kMotifs, kMotifBlockBytes)));
}

TEST(MotifMedium, DiscardFreesWholeBlocksAndSparesItsEdges) {
  const auto store = BlockStore::make("", 3 * kMotifBlockBytes).value();
  MotifMedium medium(1 << 20, store, true);
  const auto other = [](std::uint32_t n) { return repeated(kMotifs + n, kMotifBlockBytes); };
  for (const unsigned block : {0, 1, 2}) {
    ASSERT_TRUE(medium.write(block * kMotifBlockBytes, other(block)));
  }
  medium.discard(512, 2 * kMotifBlockBytes);
  EXPECT_TRUE(medium.write(9 * kMotifBlockBytes, other(9)));
  for (const unsigned block : {0, 2}) {
    std::vector<std::byte> back(kMotifBlockBytes);
    ASSERT_TRUE(medium.read(block * kMotifBlockBytes, back));
    EXPECT_TRUE(back == other(block));
  }
}

}  // namespace
}  // namespace eplog::bench
