#include "sim/medium.h"

#include <gtest/gtest.h>

#include <set>

#include "sim/pattern.h"

namespace eplog::sim {
namespace {

void fill_two_sectors(Medium& medium, Value value) {
  medium.write(0, Pattern().to_sectors(std::vector{value, value}));
}

// What the first two 512-byte sectors may hold after the cache is lost.
std::set<std::pair<Value, Value>> outcomes(const Medium& medium) {
  Random random(1);
  std::set<std::pair<Value, Value>> found;
  for (int attempt = 0; attempt < 2000; ++attempt) {
    Medium copy = medium;
    copy.lose_cache(random);
    std::array<std::byte, 1024> bytes{};
    copy.read(0, bytes);
    found.emplace(Pattern().value_of(std::span(bytes).first(512)).value_or(-1),
                  Pattern().value_of(std::span(bytes).last(512)).value_or(-1));
  }
  return found;
}

TEST(Medium, PowerCutKeepsAnyUnflushedVersionOfEachSector) {
  Medium medium(kPageBytes, 512);
  fill_two_sectors(medium, 1);
  const Medium::Mark flush_submitted = medium.mark();
  fill_two_sectors(medium, 2);
  medium.persist(flush_submitted);
  fill_two_sectors(medium, 3);

  const std::set<std::pair<Value, Value>> expected{{1, 1}, {1, 2}, {1, 3}, {2, 1}, {2, 2},
                                                   {2, 3}, {3, 1}, {3, 2}, {3, 3}};
  EXPECT_EQ(outcomes(medium), expected);
}

TEST(Medium, CopyIsUntouchedByLaterWrites) {
  Medium medium(kPageBytes, 512);
  fill_two_sectors(medium, 1);
  medium.persist(medium.mark());
  const Medium copy = medium;
  fill_two_sectors(medium, 2);
  medium.flip_bit(0, 0);
  EXPECT_EQ(outcomes(copy), (std::set<std::pair<Value, Value>>{{1, 1}}));
}

}  // namespace
}  // namespace eplog::sim
