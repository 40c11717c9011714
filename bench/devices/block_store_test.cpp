#include "devices/block_store.h"

#include <gmock/gmock.h>

namespace eplog::bench {
namespace {

using StoredBlock = std::array<std::byte, kMotifBlockBytes>;

StoredBlock ending_in(int last) {
  StoredBlock block{};
  block.back() = static_cast<std::byte>(last);
  return block;
}

StoredBlock stored_at(BlockStore& store, BlockStore::Id id) {
  StoredBlock block{};
  EXPECT_TRUE(store.read(id, block));
  return block;
}

TEST(BlockStore, CopiesShareAPlaceUntilTheLastIsReleased) {
  const auto store = BlockStore::make("", 1 << 20).value();
  const auto first = store->keep(ending_in(1)).value();
  EXPECT_EQ(store->keep(ending_in(1)), first);
  store->release(first);
  EXPECT_NE(store->keep(ending_in(2)), first);
  EXPECT_EQ(stored_at(*store, first), ending_in(1));

  store->release(first);
  EXPECT_EQ(store->keep(ending_in(3)), first);
  EXPECT_EQ(stored_at(*store, store->keep(ending_in(1)).value()), ending_in(1));
  EXPECT_EQ(store->file_bytes(), 3 * kMotifBlockBytes);
}

TEST(BlockStore, AFreedPlaceIsNotShared) {
  const auto store = BlockStore::make("", 1 << 20).value();
  store->release(store->keep(ending_in(1)).value());
  const auto again = store->keep(ending_in(1)).value();
  EXPECT_NE(store->keep(ending_in(2)), again);
  EXPECT_EQ(stored_at(*store, again), ending_in(1));
}

TEST(BlockStore, ReportsThatItIsFull) {
  const auto store = BlockStore::make("", kMotifBlockBytes).value();
  EXPECT_TRUE(store->keep(ending_in(1)));
  EXPECT_TRUE(store->health());
  EXPECT_FALSE(store->keep(ending_in(2)));
  EXPECT_FALSE(store->health());
}

TEST(BlockStore, NamesAFolderThatIsMissing) {
  const auto store = BlockStore::make(testing::TempDir() + "no-such-folder", 1 << 20);
  ASSERT_FALSE(store);
  EXPECT_THAT(store.error().message, testing::HasSubstr("no-such-folder"));
}

}  // namespace
}  // namespace eplog::bench
