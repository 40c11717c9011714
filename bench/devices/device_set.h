// The devices under a scheme, real or in RAM, and the array that they are meant to hold.
#pragma once

#include <eplog/environment.h>
#include <eplog/layer.h>
#include <eplog/options.h>
#include <eplog/result.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "devices/harness.h"
#include "devices/ram_environment.h"

namespace eplog::bench {

struct DeviceSet {
  ArrayOptions array;
  RamDrives ram;  // Empty if the array's paths name real devices.
  // How many of the last "SSDs" are hard disks that hold all the parity. Their traffic counts as
  // that of log devices.
  unsigned parity_disks = 0;
  LayerFactory store;                       // Set if the array is to hold a key-value store.
  std::shared_ptr<BlockStore> kept_blocks;  // Set if the drives regenerate motifs.
  std::shared_ptr<Harness> harness;         // Optional, for drives in RAM.

  [[nodiscard]] Result<std::unique_ptr<Environment>> environment() const;
  [[nodiscard]] SetCounts counts() const;  // Zeros unless the drives are in RAM.
  [[nodiscard]] SetCounts counts_since(const SetCounts& before) const;
  [[nodiscard]] std::uint64_t unused_flash_bytes() const;
  void set_timed(bool timed) const;  // See RamDrive.
};

struct RamSetOptions {
  unsigned data_ssds = 6;
  unsigned parity = 2;
  Scheme scheme = Scheme::elastic;
  std::optional<unsigned> logs;  // Default: as few as the scheme needs.
  std::vector<unsigned> parity_shares;
  bool parity_on_disks = false;
  bool dedup = false;
  std::uint32_t chunk_bytes = kMinChunkBytes;
  unsigned spare_percent = kDefaultSparePercent;
  std::uint64_t log_bytes = std::uint64_t{2} << 30;
  std::uint32_t ssd_sector_bytes = kSectorBytes;
  bool timed = false;            // SATA SSDs, and hard disks for the log.
  std::optional<Time> slow_ssd;  // What the first SSD then takes for each command.
  bool flash = false;
  bool preallocate = false;
  // If set, the drives regenerate motifs, and keep other blocks in this folder; in RAM if empty.
  std::optional<std::string> motifs;
  std::optional<std::uint64_t> ssd_bytes;
};

// By default its SSDs are about the smallest on which eplog can hold `size_bytes`, whatever the
// scheme. If their size is given, that of the array may be left out.
Result<DeviceSet> ram_device_set(const RamSetOptions& options,
                                 std::optional<std::uint64_t> size_bytes);

}  // namespace eplog::bench
