#include "testing.h"

namespace eplog::kv {
namespace {

class StoreLayerTest : public testing::Test {
 protected:
  StoreLayerTest() { restart(); }

  template <typename T>
  Result<T> run(Task<Result<T>> task) {
    return blocks.loop().run(std::move(task));
  }
  void restart(const StoreOptions& options = {}, unsigned hash_bits = kHashBits) {
    store.emplace(blocks, options, hash_bits);
    ASSERT_TRUE(run(store->start()));
  }
  void set(std::string_view key, std::string_view value) {
    ASSERT_EQ(code_of(run(store->set(key, value))), std::nullopt);
  }
  // The value, or a word for the error.
  std::string get(std::string_view key) {
    const auto value = run(store->get(key));
    if (value) return *value;
    return value.error().code == ErrorCode::not_found ? "absent"
           : value.error().code == ErrorCode::damaged ? "damaged"
                                                      : value.error().message;
  }
  static std::string filling(std::uint64_t sectors, std::uint64_t seed) {
    return noise(value_bytes_in(sectors, 4), seed);
  }
  // Returns how many keys, from "1000" on, it took.
  unsigned fill_up() {
    unsigned key = 1000;
    while (run(store->set(std::to_string(key), "small"))) ++key;
    return key - 1000;
  }

  MemoryBlocks blocks{1 << 20};
  std::optional<StoreLayer> store;
};

TEST_F(StoreLayerTest, SetAddsOrReplacesWhileUpdateAndRemoveNeedTheKey) {
  EXPECT_EQ(code_of(run(store->update("key", "1"))), ErrorCode::not_found);
  EXPECT_EQ(code_of(run(store->remove("key"))), ErrorCode::not_found);
  set("key", "2");
  set("key", "");
  EXPECT_EQ(get("key"), "");
  EXPECT_TRUE(run(store->update("key", "3")));
  restart();
  EXPECT_EQ(get("key"), "3");
  EXPECT_TRUE(run(store->remove("key")));
  EXPECT_EQ(get("key"), "absent");
  EXPECT_TRUE(blocks.sectors.empty());
}

TEST_F(StoreLayerTest, TakesKeysAndValuesUpToTheLimitsAndNoMore) {
  const std::string key = noise(kMaxKeyBytes, 1);
  const std::string value = noise(store->usage().max_value_bytes, 2);
  set(key, value);
  EXPECT_EQ(code_of(run(store->set(key, value + "x"))), ErrorCode::invalid);
  EXPECT_EQ(code_of(run(store->set(key + "x", ""))), ErrorCode::invalid);
  EXPECT_EQ(code_of(run(store->get(""))), ErrorCode::invalid);
  restart();
  EXPECT_TRUE(get(key) == value);
}

TEST_F(StoreLayerTest, ACrashAtAnySectorLeavesTheOldValueOrTheNew) {
  set("next", "door");
  std::string old = "absent";
  std::uint64_t seed = 0;
  // Added, replaced in place, grown, replaced beyond an atomic write, shrunk, removed.
  for (const std::uint64_t sectors : {3, 3, 130, 130, 1, 9, 0}) {
    const std::string value = sectors > 0 ? filling(sectors, ++seed) : "absent";
    blocks.crash_states.emplace();
    ASSERT_TRUE(run(sectors > 0 ? store->set("pair", value) : store->remove("pair")));
    const auto states = *std::exchange(blocks.crash_states, std::nullopt);
    for (std::size_t i = 0; i < states.size(); ++i) {
      if (i > 12 && i + 12 < states.size() && i % 16 > 2) continue;
      blocks.sectors = states[i];
      restart();
      ASSERT_TRUE(run(store->audit()));
      if (get("pair") == value) old = value;
      ASSERT_TRUE(get("pair") == old) << sectors << " sectors, state " << i;
      ASSERT_EQ(get("next"), "door");
    }
    ASSERT_TRUE(old == value);
  }
}

TEST_F(StoreLayerTest, AnOlderVersionLeftByACrashDoesNotOutliveARemoval) {
  set("pair", "old");
  blocks.crash_states.emplace();
  set("pair", filling(2, 1));
  blocks.sectors = std::exchange(blocks.crash_states, std::nullopt)->front();
  ASSERT_EQ(blocks.sectors.size(), 3);
  restart();
  EXPECT_TRUE(run(store->remove("pair")));
  restart();
  EXPECT_EQ(get("pair"), "absent");
}

TEST_F(StoreLayerTest, AValueMadeOfHeadsForgesNoPairEvenWithItsOwnHeadLost) {
  set("fake", "forged");
  const std::string head = blocks.sectors.at(0).substr(0, 23);
  EXPECT_TRUE(run(store->remove("fake")));
  // The period shares no factor with a sector's payload, so the heads meet every offset.
  std::string value;
  while (value.size() < 64 * kSectorBytes) value += head;
  set("real", value);
  restart();
  EXPECT_EQ(store->usage().keys, 1);
  blocks.lost_chunks = {0};
  restart({.forget_damaged = true});
  EXPECT_EQ(get("fake"), "absent");
  EXPECT_TRUE(blocks.sectors.empty());
}

// A serial comes back once its pair is gone. The tails that a crash has left must not complete the
// pair that gets it next.
TEST_F(StoreLayerTest, TailsLeftByACrashNeverJoinALaterPair) {
  blocks.crash_states.emplace();
  set("pair", filling(140, 1));
  const auto states = *std::exchange(blocks.crash_states, std::nullopt);
  const MemoryBlocks::Sectors& tails = states.at(states.size() - 2);
  ASSERT_FALSE(tails.empty() || tails.contains(0));

  blocks.sectors = tails;
  restart();
  blocks.crash_states.emplace();
  const std::string value = filling(135, 2);
  set("pair", value);
  const auto later_states = *std::exchange(blocks.crash_states, std::nullopt);
  for (const MemoryBlocks::Sectors& state : later_states) {
    blocks.sectors = state;
    restart();
    ASSERT_TRUE(get("pair") == (&state == &later_states.back() ? value : "absent"));
    ASSERT_EQ(blocks.sectors.size(), &state == &later_states.back() ? 135 : 0);
  }
}

TEST_F(StoreLayerTest, AnImageOfTheStoreIsOnlyAValueWhereverItsSectorsFall) {
  set("kept", filling(3, 1));
  set("gone", filling(3, 2));
  std::string image;
  for (const auto& [address, sector] : blocks.sectors) image += sector;
  set("kept", "newer");
  EXPECT_TRUE(run(store->remove("gone")));
  for (std::size_t shift = 0; shift < kSectorBytes; ++shift) {
    const std::string value = std::string(shift, '\0') + image;
    set("copy", value);
    restart();
    ASSERT_EQ(store->usage().keys, 2);
    ASSERT_EQ(get("kept"), "newer");
    ASSERT_TRUE(get("copy") == value);
  }
}

TEST_F(StoreLayerTest, KeysWithOneHashStayApart) {
  restart({.cached_keys = 3}, 1);
  for (unsigned key = 0; key < 20; ++key) set(std::to_string(key), noise(key * 99, key));
  for (unsigned key = 0; key < 20; key += 2) EXPECT_TRUE(run(store->remove(std::to_string(key))));
  restart({}, 1);
  for (unsigned key = 0; key < 20; ++key) {
    EXPECT_EQ(get(std::to_string(key)), key % 2 == 0 ? "absent" : noise(key * 99, key));
  }
}

TEST_F(StoreLayerTest, AFullAndFragmentedStoreStillReplacesItsLargestValuesAllAtOnce) {
  const std::uint64_t largest = store->usage().max_value_bytes;
  const unsigned keys = fill_up();
  for (unsigned key = 0; key < keys; key += 2)
    ASSERT_TRUE(run(store->remove(std::to_string(1000 + key))));
  const std::vector<std::string> big{"a", "b", "c"};
  for (const std::string& key : big) set(key, noise(largest, 0));
  fill_up();
  ASSERT_EQ(store->usage().used_bytes, store->usage().capacity_bytes);
  EXPECT_EQ(code_of(run(store->set("more", ""))), ErrorCode::no_space);
  EXPECT_EQ(code_of(run(store->update("1001", filling(2, 1)))), ErrorCode::no_space);
  EXPECT_EQ(get("1001"), "small");

  const std::vector values{noise(largest, 1), noise(largest, 2)};
  std::vector<Task<Result<>>> updates;
  for (const std::string& value : values) {
    for (const std::string& key : big) updates.push_back(store->update(key, value));
  }
  for (Task<Result<>>& update : updates) EXPECT_TRUE(run(std::move(update)));
  EXPECT_TRUE(run(store->audit()));
  restart();
  for (const std::string& key : big) EXPECT_TRUE(get(key) == values.back());
  EXPECT_TRUE(run(store->remove("1001")));
  set("more", "");
}

TEST_F(StoreLayerTest, NewKeysAreRefusedBeforeMemoryRunsOut) {
  blocks.memory_bytes = 1280;
  restart();
  EXPECT_EQ(fill_up(), 10);
  EXPECT_EQ(code_of(run(store->set("more", ""))), ErrorCode::no_memory);
  set("1000", filling(2, 1));
  restart();
  --blocks.memory_bytes;
  store.emplace(blocks, StoreOptions{});
  EXPECT_EQ(code_of(run(store->start())), ErrorCode::no_memory);
}

TEST_F(StoreLayerTest, CacheKeepsToTheMemoryAndGivesWayToKeys) {
  blocks.memory_bytes = 1280;
  restart({.cached_keys = 100});
  EXPECT_EQ(fill_up(), 10);
  const std::uint64_t hits = store->usage().cache_hits;
  for (int round = 0; round < 2; ++round) EXPECT_EQ(get("1000"), "small");
  EXPECT_EQ(store->usage().cache_hits, hits);
}

TEST_F(StoreLayerTest, ACachedKeyIsUpdatedWithOneWriteAndNoRead) {
  for (const std::size_t cached_keys : {0, 1}) {
    restart({.cached_keys = cached_keys});
    set("pair", filling(8, 1));
    blocks.requests = 0;
    EXPECT_TRUE(run(store->update("pair", filling(8, 2))));
    EXPECT_EQ(blocks.requests, 2 - cached_keys);
  }
}

TEST_F(StoreLayerTest, DamageGivesErrorsAndChangesNothingUntilItIsForgotten) {
  set("lost", filling(8, 1));
  set("half", filling(16, 2));
  set("fine", "value");
  blocks.lost_chunks = {0, 2};
  EXPECT_EQ(get("lost"), "damaged");
  const MemoryBlocks::Sectors before = blocks.sectors;
  restart();
  for (const char* key : {"lost", "half", "never set"}) EXPECT_EQ(get(key), "damaged");
  EXPECT_EQ(get("fine"), "value");
  EXPECT_EQ(code_of(run(store->set("lost", ""))), ErrorCode::damaged);
  EXPECT_EQ(code_of(run(store->remove("fine"))), ErrorCode::damaged);
  EXPECT_TRUE(blocks.sectors == before);

  restart({.forget_damaged = true});
  EXPECT_EQ(store->usage().unreadable_bytes, 8192);
  EXPECT_EQ(get("half"), "absent");
  EXPECT_EQ(get("fine"), "value");
  set("lost", "again");
  EXPECT_TRUE(run(store->audit()));
}

TEST_F(StoreLayerTest, ForgettingADamagedReplacementBringsBackTheValueThatItHadNotYetErased) {
  const std::string old = filling(8, 1);
  set("pair", old);
  const MemoryBlocks::Sectors before = blocks.sectors;
  set("pair", filling(16, 2));
  blocks.sectors.insert(before.begin(), before.end());
  blocks.lost_chunks = {2};
  restart();
  EXPECT_EQ(get("pair"), "damaged");

  for (const bool forget_damaged : {true, false}) {
    restart({.forget_damaged = forget_damaged});
    EXPECT_TRUE(get("pair") == old);
    EXPECT_TRUE(blocks.sectors == before);
    EXPECT_TRUE(run(store->audit()));
  }
}

TEST_F(StoreLayerTest, AnOldVersionThatCannotBeErasedCannotComeBack) {
  restart({.cached_keys = 1});
  set("pair", "old");
  blocks.lost_chunks = {0};
  EXPECT_EQ(code_of(run(store->set("pair", filling(8, 1)))), ErrorCode::damaged);
  EXPECT_EQ(code_of(run(store->remove("pair"))), ErrorCode::damaged);
  blocks.lost_chunks.clear();
  restart();
  EXPECT_EQ(get("pair"), filling(8, 1));
}

TEST_F(StoreLayerTest, ASectorOfAnUnknownKindIsRefusedAndLeftAlone) {
  blocks.sectors[40] = std::string(kSectorBytes, '\3');
  store.emplace(blocks, StoreOptions{.forget_damaged = true});
  EXPECT_EQ(code_of(run(store->start())), ErrorCode::unsupported);
  EXPECT_EQ(blocks.sectors.size(), 1);
}

TEST(StoreOpening, SkipsEmptySpace) {
  MemoryBlocks blocks(std::uint64_t{1} << 50);
  StoreLayer first(blocks, {});
  ASSERT_TRUE(blocks.loop().run(first.start()));
  ASSERT_TRUE(blocks.loop().run(first.set("key", "value")));
  blocks.requests = 0;
  StoreLayer second(blocks, {});
  ASSERT_TRUE(blocks.loop().run(second.start()));
  EXPECT_EQ(second.usage().keys, 1);
  EXPECT_EQ(blocks.requests, 3);
}

}  // namespace
}  // namespace eplog::kv
