// A running array for a directed test, with the steps that such tests share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

#include "sim/harm.h"
#include "sim/rig.h"
#include "sim/verdict.h"

namespace eplog::sim {

using namespace std::chrono_literals;
using testing::HasSubstr;

inline constexpr std::uint64_t kChunkSectors = kMinChunkBytes / kSectorBytes;

// Where a chunk is stored.
struct Place {
  Disk* disk = nullptr;
  std::uint64_t offset = 0;

  void flip_bit() const { disk->medium.flip_bit(offset + 100, 0); }
};

class TestArray : private Machine, public Rig {
 public:
  explicit TestArray(Scenario scenario = {}, std::uint64_t seed = 1)
      : Machine(seed), Rig(*this, traced(std::move(scenario))) {
    require(start(), "start");
  }

  using Machine::disk;

  void start_and_verify() {
    require(start(), "start");
    verify();
  }
  void restart_with(Limit Limits::* limit, std::uint64_t value) {
    require(stop(), "stop");
    limits.*limit = Limit(value);
    require(start(), "start");
  }
  void cut_power_and_verify() {
    crash(Crash::power);
    start_and_verify();
  }

  Outcome on_chunks(Operation operation, std::uint64_t first, std::uint64_t count = 1) {
    return run({operation, first * kChunkSectors, count * kChunkSectors});
  }
  void write_chunk(std::uint64_t chunk) { on_chunks(Operation::write, chunk); }
  void flush() { run({.operation = Operation::flush}); }
  void write_at_random(std::uint64_t commands) {
    load(commands, Workload::Mix::small_writes);
    finish_load();
    drain();
  }
  // Leaves the volume full, and its parity committed.
  void fill() {
    sweep(Operation::write, 32 * kChunkSectors);
    commit();
  }
  // A full volume, with flushed writes on top that only the log protects.
  void fill_and_log() {
    fill();
    write_at_random(12);
    flush();
    if (status().uncommitted_chunks == 0) {  // They used up the spare space.
      write_chunk(0);
      flush();
    }
    EXPECT_GT(status().uncommitted_chunks, 0);
  }

  void commit() { require(await(service().commit()), "commit"); }
  void audit() { require(await(service().audit()), "audit"); }
  void wait_for_repairs() { require(await(service().wait_for_repairs()), "repair"); }
  ScrubReport scrub() {
    require(await(service().start_scrub()), "scrub");
    wait_for_repairs();
    return status().last_scrub.value_or(ScrubReport{});
  }
  void start_replace(const std::string& old_path, const std::string& new_path) {
    require(await(service().start_replace(old_path, new_path, false)), "replace");
    std::ranges::replace(options.ssds, old_path, new_path);
    std::ranges::replace(options.logs, old_path, new_path);
  }
  // Returns the path of the new disk.
  std::string replace(const std::string& path) {
    std::string fresh = add_replacement(member(path).role).name;
    start_replace(path, fresh);
    wait_for_repairs();
    return fresh;
  }

  void unplug(const std::vector<std::string>& lost) {
    for (const std::string& path : lost) disk(path).faults.absent = true;
  }
  // Shows that the other members hold everything.
  void verify_without(const std::vector<std::string>& lost) {
    crash(Crash::power);
    unplug(lost);
    start_and_verify();
  }

  Status status() { return service().status(); }
  MemberStatus member(const std::string& path) {
    for (const MemberStatus& candidate : status().members) {
      if (candidate.path == path) return candidate;
    }
    fail("the status does not name " + path);
  }
  [[nodiscard]] bool reported(EventKind kind) const {
    return std::ranges::count(events, kind, &Event::kind) > 0;
  }

  // A counter's sum over some disks, since the last reset_counters().
  std::uint64_t total(const std::vector<std::string>& disks,
                      std::uint64_t DiskCounters::* counter) {
    std::uint64_t sum = 0;
    for (const std::string& path : disks) sum += disk(path).counters.*counter;
    return sum;
  }
  void reset_counters() {
    for (const auto& [path, each] : paths) each->counters = {};
  }

  // Finds a chunk on the SSDs by its contents.
  Place locate(std::uint64_t chunk) {
    return locate(hosts.pattern.to_sectors(model.latest(chunk * kChunkSectors, kChunkSectors)));
  }
  Place locate(const std::vector<std::byte>& wanted) {
    std::vector<std::byte> page(kPageBytes);
    for (const std::string& path : options.ssds) {
      for (const std::uint64_t offset : disk(path).medium.written_pages()) {
        disk(path).medium.read(offset, page);
        if (std::memcmp(page.data(), wanted.data(), kPageBytes) == 0) return {&disk(path), offset};
      }
    }
    fail("no SSD holds the chunk");
  }

 private:
  Scenario traced(Scenario scenario) {
    verbose = std::getenv("EPLOG_SIM_TRACE") != nullptr;  // NOLINT(concurrency-mt-unsafe)
    return scenario;
  }
};

}  // namespace eplog::sim
