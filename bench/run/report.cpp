#include "run/report.h"

#include <fmt/core.h>

#include <array>
#include <functional>
#include <string_view>
#include <utility>

#include "run/json_object.h"

namespace eplog::bench {
namespace {

double seconds(Time time) { return std::chrono::duration<double>(time).count(); }
double microseconds(Time time) { return seconds(time) * 1e6; }
double mebibytes(std::uint64_t bytes) { return static_cast<double>(bytes) / (1 << 20); }

double per_second(std::uint64_t amount, Time time) {
  return time == Time{} ? 0 : static_cast<double>(amount) / seconds(time);
}

std::uint64_t moved_bytes(const Tally& tally) { return tally.reads.bytes + tally.writes.bytes; }

std::array<std::pair<std::string_view, const OperationTally*>, 4> by_operation(const Tally& tally) {
  return {{{"read", &tally.reads},
           {"write", &tally.writes},
           {"unmap", &tally.unmaps},
           {"flush", &tally.flushes}}};
}

std::array<std::pair<std::string_view, Time>, 5> latencies(const Histogram& histogram) {
  return {{{"mean", histogram.mean()},
           {"p50", histogram.quantile(0.5)},
           {"p99", histogram.quantile(0.99)},
           {"p999", histogram.quantile(0.999)},
           {"max", histogram.max()}}};
}

std::array<std::pair<std::string_view, DriveCounts>, 2> by_role(const SetCounts& drives) {
  return {{{"ssd", drives.ssds}, {"log", drives.logs}}};
}

struct TrafficRow {
  std::string_view role;
  std::string_view direction;
  Traffic bytes;
};

DeviceTraffic sum(const std::vector<DeviceTraffic>& devices) {
  DeviceTraffic total;
  for (const DeviceTraffic& device : devices) total.combine(device, std::plus());
  return total;
}

std::array<TrafficRow, 4> traffic_rows(const Counters& counters) {
  const DeviceTraffic ssds = sum(counters.ssds);
  const DeviceTraffic logs = sum(counters.logs);
  return {{{"ssd", "read", ssds.read},
           {"ssd", "written", ssds.written},
           {"log", "read", logs.read},
           {"log", "written", logs.written}}};
}

std::string latency_table(const Tally& tally) {
  std::string text =
      fmt::format("\n{:<12}{:>10}{:>10}{:>10}{:>10}{:>10}{:>10}{:>10}\n", "latency, us", "count",
                  "MiB", "mean", "p50", "p99", "p99.9", "max");
  for (const auto& [name, operation] : by_operation(tally)) {
    if (operation->latency.count() == 0) continue;
    text += fmt::format("{:<12}{:>10}{:>10.1f}", name, operation->latency.count(),
                        mebibytes(operation->bytes));
    for (const auto& [label, time] : latencies(operation->latency)) {
      text += fmt::format("{:>10.0f}", microseconds(time));
    }
    text += '\n';
  }
  return text;
}

std::string traffic_table(const Counters& counters) {
  std::string text = fmt::format("\n{:<12}{:>10}{:>10}{:>10}{:>10}\n", "traffic, MiB", "data",
                                 "parity", "metadata", "total");
  for (const auto& [role, direction, bytes] : traffic_rows(counters)) {
    text += fmt::format("{} {:<8}{:>10.1f}{:>10.1f}{:>10.1f}{:>10.1f}\n", role, direction,
                        mebibytes(bytes.data), mebibytes(bytes.parity), mebibytes(bytes.metadata),
                        mebibytes(bytes.total()));
  }
  return text;
}

void add_operations(JsonObject& json, const Tally& tally) {
  for (const auto& [name, operation] : by_operation(tally)) {
    json.add(fmt::format("{}_count", name), operation->latency.count());
    json.add(fmt::format("{}_bytes", name), operation->bytes);
    if (operation->latency.count() == 0) continue;
    for (const auto& [label, time] : latencies(operation->latency)) {
      json.add(fmt::format("{}_{}_seconds", name, label), seconds(time));
    }
  }
}

void add_traffic(JsonObject& json, const Counters& counters) {
  for (const auto& [role, direction, bytes] : traffic_rows(counters)) {
    json.add(fmt::format("{}_{}_bytes", role, direction), bytes.total());
    json.add(fmt::format("{}_{}_data_bytes", role, direction), bytes.data);
    json.add(fmt::format("{}_{}_parity_bytes", role, direction), bytes.parity);
    json.add(fmt::format("{}_{}_metadata_bytes", role, direction), bytes.metadata);
  }
  for (std::size_t index = 0; index < counters.ssds.size(); ++index) {
    const Traffic& written = counters.ssds[index].written;
    json.add(fmt::format("ssd{}_written_bytes", index), written.total());
    json.add(fmt::format("ssd{}_written_parity_bytes", index), written.parity);
  }
  json.add("commits", counters.commits);
  json.add("engine_memory_bytes", counters.memory_bytes);
}

std::string drives_table(const SetCounts& drives) {
  std::string text = fmt::format("\n{:<12}{:>10}{:>10}{:>14}{:>10}{:>16}\n", "commands", "reads",
                                 "writes", "4 KiB pages", "as MiB", "discarded, MiB");
  for (const auto& [role, counts] : by_role(drives)) {
    text += fmt::format("{:<12}{:>10}{:>10}{:>14}{:>10.1f}{:>16.1f}\n", role, counts.read_commands,
                        counts.write_commands, counts.written_pages,
                        mebibytes(counts.written_pages * Flash::kPageBytes),
                        mebibytes(counts.discarded_bytes));
  }
  return text;
}

void add_drives(JsonObject& json, const SetCounts& drives) {
  for (const auto& [role, counts] : by_role(drives)) {
    json.add(fmt::format("{}_read_commands", role), counts.read_commands);
    json.add(fmt::format("{}_write_commands", role), counts.write_commands);
    json.add(fmt::format("{}_written_pages", role), counts.written_pages);
    json.add(fmt::format("{}_discarded_bytes", role), counts.discarded_bytes);
  }
}

}  // namespace

std::string as_table(const Figures& figures) {
  const Tally& tally = figures.tally;
  std::string text =
      fmt::format("{} requests over {:.1f} MiB in {:.2f} s: {:.0f} per second, {:.1f} MiB/s\n",
                  tally.requests(), mebibytes(figures.span_bytes), seconds(tally.elapsed),
                  per_second(tally.requests(), tally.elapsed),
                  per_second(moved_bytes(tally), tally.elapsed) / (1 << 20));
  text += latency_table(tally);
  if (figures.drives) text += drives_table(*figures.drives);
  if (figures.traffic) {
    text += traffic_table(*figures.traffic);
    text += fmt::format("\nparity commits: {}; the final one took {:.3f} s\n",
                        figures.traffic->commits, seconds(figures.commit_time));
  }
  if (figures.kernel_written_bytes) {
    text += fmt::format("written, by the kernel's count: {:.1f} MiB\n",
                        mebibytes(*figures.kernel_written_bytes));
  }
  if (figures.wear) {
    text += fmt::format("flash, all SSDs: {} erases, whose garbage collections moved {} pages\n",
                        figures.wear->collections, figures.wear->moved_pages);
  }
  if (figures.rebuild) {
    text += fmt::format("rebuild: {:.1f} MiB in {:.3f} s\n", mebibytes(figures.rebuild->bytes),
                        seconds(figures.rebuild->elapsed));
  }
  if (figures.unverified_bytes > 0) {
    text += fmt::format("read but not verified: {:.1f} MiB\n", mebibytes(figures.unverified_bytes));
  }
  return text;
}

std::string as_json(const Figures& figures) {
  const Tally& tally = figures.tally;
  JsonObject json;
  json.add("span_bytes", figures.span_bytes);
  json.add("requests", tally.requests());
  json.add("seconds", seconds(tally.elapsed));
  json.add("requests_per_second", per_second(tally.requests(), tally.elapsed));
  json.add("bytes_per_second", per_second(moved_bytes(tally), tally.elapsed));
  json.add("cpu_seconds", seconds(figures.cpu_time));
  json.add("unverified_bytes", figures.unverified_bytes);
  json.add("peak_memory_bytes", figures.peak_memory_bytes);
  if (figures.load_memory) {
    json.add("load_memory_bytes", figures.load_memory->bytes);
    json.add("load_peak_memory_bytes", figures.load_memory->peak_bytes);
  }
  add_operations(json, tally);
  if (figures.traffic) {
    add_traffic(json, *figures.traffic);
    json.add("format_seconds", seconds(figures.format_time));
    json.add("open_seconds", seconds(figures.open_time));
    json.add("commit_seconds", seconds(figures.commit_time));
  }
  if (figures.drives) add_drives(json, *figures.drives);
  if (figures.read_back_drives) {
    for (const auto& [role, counts] : by_role(*figures.read_back_drives)) {
      json.add(fmt::format("read_back_{}_commands", role), counts.read_commands);
    }
  }
  if (figures.ram_ssd_bytes > 0) json.add("ssd_size_bytes", figures.ram_ssd_bytes);
  if (figures.kernel_written_bytes) json.add("kernel_written_bytes", *figures.kernel_written_bytes);
  if (figures.wear) {
    json.add("flash_collections", figures.wear->collections);
    json.add("flash_moved_pages", figures.wear->moved_pages);
    json.add("flash_unused_bytes", figures.unused_flash_bytes);
  }
  if (figures.later_wear) json.add("flash_later_collections", figures.later_wear->collections);
  if (figures.rebuild) {
    json.add("rebuild_bytes", figures.rebuild->bytes);
    json.add("rebuild_seconds", seconds(figures.rebuild->elapsed));
  }
  return json.finish();
}

}  // namespace eplog::bench
