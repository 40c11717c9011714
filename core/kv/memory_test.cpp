// Stores of one process draw on one account of RAM.
#include "sim/rig.h"
#include "sim/verdict.h"
#include "testing.h"

namespace eplog::kv {
namespace {

Task<> add_keys(Layer& layer, unsigned& added) {
  auto& store = dynamic_cast<StoreLayer&>(layer);
  for (; added < 100; ++added) {
    const std::string key = std::to_string(added);
    const Result<> result = co_await store.set(key, {});
    if (!result) co_return;
  }
}

struct OpenStore {
  explicit OpenStore(std::uint64_t room_for_keys) {
    machine.memory_bytes = 2 * rig.created.memory_when_full_bytes + room_for_keys;
    sim::require(rig.start({.store = StoreLayer::factory({})}), "start");
  }
  unsigned keys_that_fit() {
    unsigned added = 0;
    const LayerCall work = [&added](Layer& layer) { return add_keys(layer, added); };
    sim::require(rig.await(rig.service().call_store(work)), "call");
    return added;
  }

  sim::Machine machine{1};
  sim::Rig rig{machine, {}};
};

TEST(StoreMemory, KeysOfOneStoreLeaveLessForAnotherUntilItCloses) {
  OpenStore first(10 * kMemoryBytesPerKey);
  OpenStore second(10 * kMemoryBytesPerKey);
  EXPECT_EQ(first.keys_that_fit(), 10);
  EXPECT_EQ(second.keys_that_fit(), 0);
  sim::require(first.rig.stop(), "stop");
  EXPECT_EQ(second.keys_that_fit(), 100);
}

}  // namespace
}  // namespace eplog::kv
