#include "life/life.h"

#include <eplog/async/buffer.h>

#include <algorithm>
#include <thread>

#include "devices/clock.h"
#include "life/fullest_log.h"
#include "life/heartbeat.h"
#include "life/recorder.h"
#include "life/speed.h"
#include "workload/synthetic.h"
#include "workload/trace.h"

namespace eplog::bench {
namespace {

constexpr std::uint64_t kLifeStepBytes = 1 << 20;
constexpr std::uint64_t kAgeingWritesPerTebibyte = 20'000'000;
constexpr std::uint64_t kSampledReads = 100'000;
constexpr Pace kLargePace{.depth = 4};

Traffic written_to_ssds(const Status& status) {
  Traffic total;
  for (const MemberStatus& member : status.members) {
    if (member.role != Role::ssd) continue;
    total.data += member.written.data;
    total.parity += member.written.parity;
    total.metadata += member.written.metadata;
  }
  return total;
}

class Life {
 public:
  Life(const LifePlan& plan, const DeviceSet& devices, const FigureSink& sink)
      : plan_(plan),
        size_bytes_(devices.array.size_bytes.value_or(0)),
        map_bytes_(size_bytes_ * 3 / 1000),
        cache_bytes_(plan.map_cache_bytes.value_or(map_bytes_ / 20)),
        testbed_(devices, size_bytes_),
        record_(testbed_, sink),
        store_(*devices.kept_blocks) {}

  Result<> run() {
    record_("size_bytes", size_bytes_);
    record_("map_cache_bytes", cache_bytes_);
    fill();
    age();
    restart_after_crash();  // A stop before it might empty what the ageing has left to replay.
    restart_after_stop();
    measure_speed(testbed_, size_bytes_, map_bytes_ / 20, plan_.speed_time,
                  record_.under("small_cache"));
    // Twice the estimate, which leaves room for what a cache spends on itself.
    measure_speed(testbed_, size_bytes_, 2 * map_bytes_, plan_.speed_time,
                  record_.under("whole_cache"));
    unmap();
    record_("benchmark_memory_bytes", testbed_.own_memory_bytes());
    record_("benchmark_file_bytes", store_.file_bytes());
    return testbed_.health();
  }

 private:
  void fill() {
    testbed_.start(cache_bytes_);
    const Time start = monotonic_now();
    testbed_.run(*sweep(Operation::write, size_bytes_), kLargePace);
    testbed_.commit();
    record_("fill_seconds", monotonic_now() - start);
    record_("fill_mapped_bytes", testbed_.status().mapped_bytes);
    record_("fill_peak_memory_bytes", testbed_.peak_memory_bytes());
  }

  void age() {
    const std::uint64_t writes =
        plan_.ageing_writes.value_or((size_bytes_ >> 20U) * kAgeingWritesPerTebibyte >> 20U);
    const auto workload = synthetic({.seed = ++seed_}, size_bytes_);
    const auto age_by_half = [&] {
      testbed_.run(*workload, {.depth = kSmallDepth, .requests = divide_up(writes, 2)});
      testbed_.commit();
      return written_to_ssds(testbed_.status());
    };
    const Time start = monotonic_now();
    const Traffic halfway = age_by_half();
    const Traffic end = age_by_half();
    record_("ageing_writes", writes);
    record_("ageing_seconds", monotonic_now() - start);
    record_("later_ssd_written_bytes", end.total() - halfway.total());
    record_("later_ssd_metadata_bytes", end.metadata - halfway.metadata);
    std::this_thread::sleep_for(plan_.rest);
    record_("aged_peak_memory_bytes", testbed_.peak_memory_bytes());
    record_("settled_memory_bytes", testbed_.memory_bytes());
    record_("settled_engine_memory_bytes", testbed_.status().memory_bytes);
  }

  void restart_after_crash() {
    const std::uint64_t seed = ++seed_;
    const Crash crash =
        crash_with_fullest_log(testbed_, *synthetic({.seed = seed}, size_bytes_), plan_.stall);
    record_("crash_log_used_bytes", crash.log_used_bytes);
    record_("crash_uncommitted_chunks", crash.uncommitted_chunks);
    record_("crash_peak_memory_bytes", testbed_.peak_memory_bytes());
    record_.under("crash_restart").start(testbed_.start(cache_bytes_));
    // The same seed visits the same blocks.
    read(seed, crash.writes);
  }

  void restart_after_stop() {
    testbed_.stop();
    record_.under("clean_restart").start(testbed_.start(cache_bytes_));
    read(++seed_, kSampledReads);
  }

  // All but the end of the LUN, where the heartbeat is.
  void unmap() {
    const std::uint64_t end = size_bytes_ - kLifeStepBytes;
    std::vector<Step> steps;
    for (std::uint64_t offset = 0; offset < end; offset += kMaxUnmapBytes) {
      steps.push_back({Operation::unmap, offset, std::min(kMaxUnmapBytes, end - offset)});
    }
    testbed_.stop();
    testbed_.start(cache_bytes_);
    if (testbed_.array() == nullptr) return;

    testbed_.set_timed(true);
    Heartbeat heartbeat(*testbed_.array(), size_bytes_ - kSectorBytes);
    const Time start = monotonic_now();
    testbed_.run(*replay(std::move(steps), 1), kLargePace);
    testbed_.commit();
    record_("unmap_seconds", monotonic_now() - start);
    testbed_.note(heartbeat.stop().map([&](const Histogram& waits) {
      record_("heartbeats", waits.count());
      record_("heartbeat_max_seconds", waits.max());
    }));
    testbed_.set_timed(false);
    record_("unmap_mapped_bytes", testbed_.status().mapped_bytes);
    record_("unmap_peak_memory_bytes", testbed_.peak_memory_bytes());
    read(++seed_, kSampledReads);
    testbed_.run(*replay({{Operation::read, end, kLifeStepBytes}}, 1), {});
    testbed_.stop();
  }

  void read(std::uint64_t seed, std::uint64_t blocks) {
    testbed_.run(*synthetic({.read_percent = 100, .seed = seed}, size_bytes_),
                 {.depth = kSmallDepth, .requests = std::min(blocks, size_bytes_ / kSectorBytes)});
  }

  const LifePlan& plan_;
  std::uint64_t size_bytes_;
  std::uint64_t map_bytes_;  // An estimate: the API does not tell.
  std::uint64_t cache_bytes_;
  Testbed testbed_;
  Recorder record_;
  BlockStore& store_;
  std::uint64_t seed_ = 0;
};

Result<> crash_empty_array(const DeviceSet& devices, const FigureSink& sink) {
  Testbed testbed(devices, 0);
  testbed.start(0);
  testbed.crash();
  Recorder(testbed, sink).under("empty_crash_restart").start(testbed.start(0));
  testbed.stop();
  return testbed.health();
}

}  // namespace

Result<> measure_life(const LifePlan& plan, const FigureSink& sink) {
  const std::uint64_t size_bytes = round_down(plan.size_bytes, kLifeStepBytes);
  if (size_bytes < 16 * kLifeStepBytes || size_bytes > std::uint64_t{64} << 40) {
    return failure(ErrorCode::invalid, "the size must be from 16 MiB to 64 TiB");
  }
  const RamSetOptions written{.logs = plan.logs,
                              .log_bytes = plan.log_bytes,
                              .timed = true,
                              .preallocate = true,
                              .motifs = plan.scratch};
  RamSetOptions empty = written;
  empty.preallocate = false;
  empty.ssd_bytes = plan.empty_ssd_bytes;
  // Most of what an empty array costs is page faults, which a heap that has been used would hide.
  Result<> crashed = ram_device_set(empty, std::nullopt).and_then([&](const DeviceSet& devices) {
    return crash_empty_array(devices, sink);
  });
  if (!crashed) return crashed;
  return ram_device_set(written, size_bytes).and_then([&](const DeviceSet& devices) {
    return Life(plan, devices, sink).run();
  });
}

}  // namespace eplog::bench
