// What the engine promises to a layer.
#include <eplog/layer.h>

#include "sim/cases/test_array.h"

namespace eplog::sim {
namespace {

constexpr std::uint64_t kStagedChunks = 120;

// Stages one chunk after another, out of address order and without ever settling.
class StagingLayer final : public Layer {
 public:
  explicit StagingLayer(Blocks& blocks) : blocks_(blocks) {}

  Task<Result<>> start() override { co_return Result<>{}; }
  Task<> stop() override { return {}; }

  Task<> stage_all() {
    const std::vector<std::byte> data(kMinChunkBytes, std::byte{1});
    for (std::uint64_t step = 0; step < kStagedChunks; ++step) {
      Request write{Operation::write, offset_of(step), data.size(), {}, data};
      co_await blocks_.stage(write);
    }
  }

  // For each step, whether its chunk is there.
  Task<> look(std::string& kept) {
    std::vector<std::byte> data(kMinChunkBytes);
    for (std::uint64_t step = 0; step < kStagedChunks; ++step) {
      Request read{Operation::read, offset_of(step), data.size(), data};
      co_await blocks_.execute(read);
      kept += read.outcome != Outcome::done ? '?' : data[0] == std::byte{1} ? '+' : '-';
    }
  }

 private:
  static std::uint64_t offset_of(std::uint64_t step) {
    return step * 37 % kStagedChunks * kMinChunkBytes;
  }

  Blocks& blocks_;
};

TEST(Layer, StagedChangesSurviveAPowerCutAndLostMembersInOrder) {
  const OpenOptions how{
      .store = [](Blocks& blocks) { return std::make_unique<StagingLayer>(blocks); }};
  unsigned cut_in_the_middle = 0;
  for (std::uint64_t seed = 1; seed <= 60; ++seed) {
    Scenario scenario{.logs = seed % 3 == 0 ? 0U : 2U};
    scenario.options.cache = {CacheMode::buffered, 2 * kMinChunkBytes, 1ms};
    scenario.options.commit.idle = 1ms;
    TestArray array(scenario, seed);
    require(array.stop(), "stop");
    require(array.start(how), "start");
    array.arm_crash(seed % 2 == 0 ? Crash::power : Crash::process, 3 * seed);
    std::ignore = array.await(array.service().call_store(
        [](Layer& layer) { return static_cast<StagingLayer&>(layer).stage_all(); }));
    array.crash(Crash::power);
    if (seed % 4 == 0) array.unplug({"ssd1", "ssd2"});

    require(array.start(how), "start");
    std::string kept;
    require(array.await(array.service().call_store(
                [&](Layer& layer) { return static_cast<StagingLayer&>(layer).look(kept); })),
            "look");
    EXPECT_THAT(kept, testing::MatchesRegex("[+]*-*")) << seed;
    cut_in_the_middle += kept.front() != kept.back() ? 1 : 0;
  }
  EXPECT_GT(cut_in_the_middle, 5);
}

}  // namespace
}  // namespace eplog::sim
