#include "life/speed.h"

#include "devices/clock.h"
#include "workload/synthetic.h"

namespace eplog::bench {
namespace {

// Reads blocks that are closer together than any page of a map could be.
class MapWalk : public Workload {
 public:
  explicit MapWalk(std::uint64_t span_bytes) : end_(span_bytes) {}

  std::optional<Step> next() override {
    if (offset_ >= end_) return std::nullopt;
    Step step{Operation::read, offset_, kMotifBlockBytes};
    offset_ += kStrideBytes;
    return step;
  }

 private:
  static constexpr std::uint64_t kStrideBytes = 256 << 10;

  std::uint64_t end_;
  std::uint64_t offset_ = 0;
};

void measure_reads(Testbed& testbed, Workload& reads, const Pace& pace, const Recorder& record) {
  const std::uint64_t before = testbed.harness().reads;
  const Tally tally = testbed.run(reads, pace);
  record("requests", tally.requests());
  record("seconds", tally.elapsed);
  record("device_reads", testbed.harness().reads - before);
}

void measure_writes(Testbed& testbed, Workload& writes, const Pace& pace, const Recorder& record) {
  const Time start = monotonic_now();
  const Tally tally = testbed.run(writes, pace);
  testbed.commit();
  record("requests", tally.requests());
  record("seconds", monotonic_now() - start);
}

}  // namespace

void measure_speed(Testbed& testbed, std::uint64_t span_bytes, std::uint64_t map_cache_bytes,
                   Time duration, const Recorder& record) {
  testbed.stop();
  testbed.start(map_cache_bytes);
  record("bytes", map_cache_bytes);
  const Pace pace{.depth = kSmallDepth, .duration = duration};
  const auto on_both_drives = [&](auto measure, Workload& workload, const Recorder& recorder) {
    measure(testbed, workload, pace, recorder.under("instant"));
    testbed.set_timed(true);
    measure(testbed, workload, pace, recorder.under("modelled"));
    testbed.set_timed(false);
  };

  MapWalk walk(span_bytes);
  testbed.run(walk, {.depth = kSmallDepth});
  // No other phase has these seeds, so neither workload follows in the tracks of an earlier one.
  const auto reads = synthetic({.read_percent = 100, .seed = map_cache_bytes}, span_bytes);
  on_both_drives(measure_reads, *reads, record.under("reads"));

  const auto writes = synthetic({.pattern = Pattern::zipf, .seed = ~map_cache_bytes}, span_bytes);
  testbed.run(*writes, pace);
  testbed.commit();
  on_both_drives(measure_writes, *writes, record.under("zipf"));
  record("peak_memory_bytes", testbed.peak_memory_bytes());
}

}  // namespace eplog::bench
