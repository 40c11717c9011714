// A drive in RAM, with optional models of its timing and its flash.
#pragma once

#include <eplog/environment.h>
#include <eplog/request.h>

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "devices/block_store.h"
#include "devices/drive_counts.h"
#include "devices/flash.h"
#include "devices/medium.h"
#include "devices/timing.h"

namespace eplog::bench {

struct RamDriveOptions {
  std::uint64_t size_bytes = 0;
  std::uint32_t sector_bytes = kSectorBytes;
  std::optional<DriveSpeed> speed;  // Without one, operations complete at once.
  bool flash = false;
  bool preallocate = false;  // Otherwise RAM is taken at the first write, which costs time.
  // If set, the drive regenerates blocks that repeat a motif, and keeps the others here.
  std::shared_ptr<BlockStore> kept_blocks;
};

// It starts as zeros. Any thread may call it.
class RamDrive {
 public:
  explicit RamDrive(const RamDriveOptions& options);

  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] std::uint32_t sector_bytes() const { return sector_bytes_; }
  [[nodiscard]] DriveCounts counts();
  [[nodiscard]] std::uint64_t unused_flash_bytes();
  // While this is off, a drive with a speed also completes operations at once. It starts on.
  void set_timed(bool timed);

  // Carries out the operation at once, and returns when it should be reported as complete.
  Time serve(Io& io);

 private:
  std::int64_t move_bytes(const Io& io);
  void count(const Io& io);

  std::uint64_t size_bytes_;
  std::uint32_t sector_bytes_;
  std::mutex mutex_;
  std::unique_ptr<Medium> medium_;
  std::optional<DriveTiming> timing_;
  bool timed_ = true;
  std::optional<Flash> flash_;
  DriveCounts counts_;
};

}  // namespace eplog::bench
