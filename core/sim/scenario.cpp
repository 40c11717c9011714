#include "sim/scenario.h"

#include <eplog/request.h>
#include <fmt/format.h>

#include "array/provision.h"
#include "sim/process.h"
#include "sim/verdict.h"

namespace eplog::sim {
namespace {

using std::chrono::microseconds;
using std::chrono::milliseconds;

constexpr unsigned kMostGrowthSteps = 16;

void choose_policies(ArrayOptions& options, Random& random) {
  using enum CacheMode;
  options.cache.mode = random.pick({write_back, write_back, write_through, buffered});
  if (options.scheme != Scheme::mirror && random.one_in(3)) options.cache.flush = FlushMode::fast;
  options.cache.buffer_bytes = random.pick<std::uint64_t>({64 << 10, 256 << 10, kMaxBufferBytes});
  options.cache.buffer_age = milliseconds(random.pick({1, 20, 3000}));
  options.commit.write_count = random.pick({0, 0, 3, 20, 100000});
  options.commit.idle = milliseconds(random.pick({0, 2, 1000, 30000}));
  options.repair.min_rate = random.pick({1 << 20, 16 << 20});
  options.repair.max_rate = random.pick({0, 0, 16 << 20});
  options.discard = !random.one_in(4);
  options.cache.map_bytes = random.pick({0, 4 << 10, 4 << 10, 12 << 10, 32 << 10});
}

// They add up to 100, and none exceeds 100 / m.
std::vector<unsigned> random_shares(Random& random, unsigned ssds, unsigned parity) {
  const unsigned most = 100 / parity;
  std::vector<unsigned> shares(ssds);
  for (unsigned left = 100; left > 0;) {
    unsigned& share = shares[random.below(ssds)];
    const unsigned more = random.between(0U, std::min(left, most - share));
    share += more;
    left -= more;
  }
  return shares;
}

std::vector<std::string> add_disks(Machine& machine, const std::string& prefix, unsigned count,
                                   std::uint64_t size_bytes, std::uint32_t sector_bytes) {
  // Log devices are mostly far slower than the SSDs, and now and then faster.
  const Time latency =
      microseconds(prefix.ends_with("log") ? machine.random.pick({50, 200, 2000, 8000, 8000})
                                           : machine.random.pick({50, 200, 200, 2000}));
  std::vector<std::string> paths;
  while (paths.size() < count) {
    Disk& disk = machine.add_disk(prefix, size_bytes, sector_bytes);
    disk.latency = latency;
    paths.push_back(disk.name);
  }
  return paths;
}

void grow(Machine& machine, const std::vector<std::string>& paths, std::uint64_t& size_bytes) {
  size_bytes += size_bytes / 2 / kPageBytes * kPageBytes;
  for (const std::string& path : paths) machine.disk(path).medium.resize(size_bytes);
}

}  // namespace

Scenario random_scenario(Random& random) {
  Scenario scenario;
  scenario.parity = random.pick({1U, 1U, 1U, 2U, 2U, 2U, 2U, 3U, 4U});
  scenario.data = random.one_in(50) ? random.between(7U, kMaxSsds - scenario.parity)
                                    : random.pick({1U, 2U, 2U, 3U, 3U, 4U, 5U, 6U});
  scenario.logs = random.pick({0U, scenario.parity, scenario.parity, scenario.parity,
                               scenario.parity + 1, scenario.parity + 1});
  if (random.one_in(4)) {
    scenario.spare_ssds = random.between(0U, 2U);
    scenario.spare_logs = scenario.logs == 0 ? 0 : random.between(0U, 1U);
  }
  scenario.ssd_bytes = kPageBytes * random.between(128, 192);
  scenario.log_bytes = kPageBytes * random.between(64, 256);
  scenario.ssd_sector_bytes = random.pick({512, 4096});
  scenario.log_sector_bytes = random.pick({512, 4096});

  if (!random.one_in(4)) scenario.leaf_stripes = random.between(16U, 32U) / scenario.data + 1;

  ArrayOptions& options = scenario.options;
  options.chunk_bytes = random.one_in(8) ? kMinChunkBytes << random.skewed(4) : kMinChunkBytes;
  if (random.one_in(2)) options.spare_percent = random.pick({5U, 25U, 50U});
  if (random.one_in(3)) options.size_bytes = kSectorBytes * random.between(64, 1024);
  if (random.one_in(12)) {  // Room for long runs of checkpoints, around a volume as small as ever.
    scenario.ssd_bytes = 96 << 20;
    options.size_bytes = kSectorBytes * random.between(64, 1024);
    if (random.one_in(3)) {  // Each write waits for a commit, and the journal keeps them all.
      scenario.logs = scenario.spare_logs = scenario.leaf_stripes = 0;
      scenario.ssd_bytes = 1 << 30;
    }
  }
  if (scenario.logs > scenario.parity && random.one_in(2)) options.scheme = Scheme::mirror;
  if (random.one_in(4)) {
    options.parity_shares = random_shares(random, scenario.data + scenario.parity, scenario.parity);
  }
  if (random.one_in(4)) {
    options.dedup = {.enabled = true,
                     .index_bytes = random.pick<std::uint64_t>({kMinDedupIndexBytes, 1 << 20}),
                     .fingerprint_bits = random.pick({64U, 64U, 6U, 1U}),
                     .cached_pages = random.pick<std::uint64_t>({0, 0, 1, UINT64_MAX})};
  }
  choose_policies(options, random);
  return scenario;
}

std::string describe(const Scenario& scenario) {
  constexpr std::array kModes{"write-through", "write-back", "buffered"};
  const ArrayOptions& options = scenario.options;
  return fmt::format(
      "({}+{}) SSDs of {} KiB/{}, {} logs of {} KiB/{}, {}+{} hot spares, {}-byte chunks, "
      "{}% spare, {}, commit after {} writes or {} ms, {}, shares [{}]{}{}",
      scenario.data, scenario.parity, scenario.ssd_bytes >> 10, scenario.ssd_sector_bytes,
      scenario.logs, scenario.log_bytes >> 10, scenario.log_sector_bytes, scenario.spare_ssds,
      scenario.spare_logs, options.chunk_bytes.value_or(kMinChunkBytes),
      options.spare_percent.value_or(kDefaultSparePercent),
      kModes.at(static_cast<unsigned>(options.cache.mode)), options.commit.write_count,
      options.commit.idle.count(), options.scheme == Scheme::mirror ? "mirror" : "elastic",
      fmt::join(options.parity_shares, " "), options.dedup.enabled.value_or(false) ? ", dedup" : "",
      options.cache.flush == FlushMode::fast ? ", fast flush" : "");
}

CreateReport build(Machine& machine, Scenario& scenario) {
  const auto add_ssds = [&](const std::string& prefix, unsigned count) {
    return add_disks(machine, prefix, count, scenario.ssd_bytes, scenario.ssd_sector_bytes);
  };
  const auto add_logs = [&](const std::string& prefix, unsigned count) {
    return add_disks(machine, prefix, count, scenario.log_bytes, scenario.log_sector_bytes);
  };
  ArrayOptions& options = scenario.options;
  options.name = "simulated";
  options.parity = scenario.parity;
  options.ssds = add_ssds("ssd", scenario.data + scenario.parity);
  options.logs = add_logs("log", scenario.logs);

  Process process(machine);
  Result<CreateReport> report = create_with_leaves(scenario.leaf_stripes, options, {}, &process);
  for (unsigned step = 0; !report && step < kMostGrowthSteps; ++step) {
    const bool blames_log = report.error().message.find("log device") != std::string::npos;
    grow(machine, blames_log ? options.logs : options.ssds,
         blames_log ? scenario.log_bytes : scenario.ssd_bytes);
    report = create_with_leaves(scenario.leaf_stripes, options, {}, &process);
  }
  require(report, "create");

  options.spare_ssds = add_ssds("spare-ssd", scenario.spare_ssds);
  options.spare_logs = add_logs("spare-log", scenario.spare_logs);
  machine.trace("created {} sectors on {}", report->identity.size_bytes / kSectorBytes,
                describe(scenario));
  return *report;
}

}  // namespace eplog::sim
