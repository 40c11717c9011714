#include "devices/device_set.h"

#include <eplog/async/buffer.h>
#include <eplog/provision.h>
#include <fmt/core.h>

#include <algorithm>
#include <functional>

namespace eplog::bench {
namespace {

constexpr std::uint64_t kSsdSizeStepBytes = 1 << 20;
constexpr std::uint64_t kLargestSsdBytes = std::uint64_t{256} << 40;

// Only the engine knows what its metadata takes, so ask it about ever larger drives.
Result<std::uint64_t> smallest_ssd_bytes(const ArrayOptions& array, std::uint64_t data_bytes,
                                         std::uint64_t log_bytes) {
  const auto environment = ram_environment({});
  for (std::uint64_t bytes = data_bytes;; bytes += bytes / 64 + 1) {
    bytes = round_up(bytes, kSsdSizeStepBytes);
    const auto report = plan(array, bytes, log_bytes, environment.get());
    if (report) return bytes;
    if (bytes > kLargestSsdBytes) return failure(report.error());
  }
}

}  // namespace

Result<std::unique_ptr<Environment>> DeviceSet::environment() const {
  if (ram.empty()) return linux_environment();
  return harness ? harnessed(ram_environment(ram), harness) : ram_environment(ram);
}

SetCounts DeviceSet::counts() const {
  SetCounts total;
  const auto ssds = std::span(array.ssds).first(array.ssds.size() - parity_disks);
  for (const auto& [path, drive] : ram) {
    DriveCounts& kind = std::ranges::count(ssds, path) > 0 ? total.ssds : total.logs;
    kind.combine(drive->counts(), std::plus());
  }
  return total;
}

SetCounts DeviceSet::counts_since(const SetCounts& before) const {
  SetCounts change = counts();
  change.ssds.combine(before.ssds, std::minus());
  change.logs.combine(before.logs, std::minus());
  return change;
}

std::uint64_t DeviceSet::unused_flash_bytes() const {
  std::uint64_t bytes = 0;
  for (const auto& [path, drive] : ram) bytes += drive->unused_flash_bytes();
  return bytes;
}

void DeviceSet::set_timed(bool timed) const {
  for (const auto& [path, drive] : ram) drive->set_timed(timed);
}

Result<DeviceSet> ram_device_set(const RamSetOptions& options,
                                 std::optional<std::uint64_t> size_bytes) {
  ArrayOptions array{.name = "bench",
                     .parity = options.parity,
                     .size_bytes = size_bytes,
                     .chunk_bytes = options.chunk_bytes,
                     .spare_percent = options.spare_percent,
                     .scheme = options.scheme,
                     .parity_shares = options.parity_shares,
                     .dedup = {.enabled = options.dedup}};
  const unsigned parity_disks = options.parity_on_disks ? options.parity : 0;
  if (options.parity_on_disks) {
    array.parity_shares.assign(options.data_ssds, 0);
    array.parity_shares.insert(array.parity_shares.end(), parity_disks, 100 / parity_disks);
  }
  const unsigned least_logs = options.parity + (options.scheme == Scheme::mirror ? 1 : 0);
  for (unsigned index = 0; index < options.data_ssds + options.parity; ++index) {
    array.ssds.push_back(fmt::format("ssd{}", index));
  }
  for (unsigned index = 0; index < options.logs.value_or(least_logs); ++index) {
    array.logs.push_back(fmt::format("log{}", index));
  }
  if (auto valid = validate(array); !valid) return failure(valid.error());
  const auto ssd_bytes = options.ssd_bytes
                             ? *options.ssd_bytes
                             : smallest_ssd_bytes(array, size_bytes.value_or(0) / options.data_ssds,
                                                  options.log_bytes);
  if (!ssd_bytes) return failure(ssd_bytes.error());

  RamDriveOptions ssd{
      .size_bytes = *ssd_bytes, .sector_bytes = options.ssd_sector_bytes, .flash = options.flash};
  RamDriveOptions log{.size_bytes = options.log_bytes};
  ssd.preallocate = log.preallocate = options.preallocate;
  if (options.motifs) {
    // Metadata may fill the logs, but takes far less than this of an SSD.
    const std::uint64_t ssd_share = *ssd_bytes / 16 + (64 << 20);
    const auto store = BlockStore::make(
        *options.motifs, array.logs.size() * options.log_bytes + array.ssds.size() * ssd_share);
    if (!store) return failure(store.error());
    ssd.kept_blocks = log.kept_blocks = *store;
  }
  if (options.timed) {
    ssd.speed = kSataSsd;
    log.speed = kHardDisk;
  }
  RamDrives drives;
  for (const std::string& path : std::span(array.ssds).first(array.ssds.size() - parity_disks)) {
    drives[path] = std::make_shared<RamDrive>(ssd);
  }
  if (ssd.speed && options.slow_ssd) {
    ssd.speed->command = *options.slow_ssd;
    drives[array.ssds.front()] = std::make_shared<RamDrive>(ssd);
  }
  for (const std::string& path : array.logs) drives[path] = std::make_shared<RamDrive>(log);
  log.size_bytes = ssd.size_bytes;
  for (const std::string& path : std::span(array.ssds).last(parity_disks)) {
    drives[path] = std::make_shared<RamDrive>(log);
  }
  return DeviceSet{
      .array = array, .ram = drives, .parity_disks = parity_disks, .kept_blocks = ssd.kept_blocks};
}

}  // namespace eplog::bench
