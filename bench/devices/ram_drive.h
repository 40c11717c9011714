// A drive in RAM, with optional models of its timing and its flash.
#pragma once

#include <eplog/environment.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <unordered_map>

#include "devices/flash.h"
#include "devices/timing.h"

namespace eplog::bench {

struct RamDriveOptions {
  std::uint64_t size_bytes = 0;
  std::optional<DriveSpeed> speed;  // Without one, operations complete at once.
  bool flash = false;
  bool preallocate = false;  // Otherwise RAM is taken at the first write, which costs time.
};

// It starts as zeros. Any thread may call it.
class RamDrive {
 public:
  explicit RamDrive(const RamDriveOptions& options);

  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] FlashWear wear();
  // While this is off, a drive with a speed also completes operations at once. It starts on.
  void set_timed(bool timed);

  // Carries out the operation at once, and returns when it should be reported as complete.
  Time serve(Io& io);

 private:
  static constexpr std::uint64_t kExtentBytes = 2 << 20;  // One huge page.

  struct alignas(kExtentBytes) Extent {
    Extent();
    std::array<std::byte, kExtentBytes> bytes;
  };

  void move_bytes(Io::Kind kind, std::uint64_t offset, const iovec& segment);
  std::byte* extent_for_writing(std::uint64_t index);

  std::uint64_t size_bytes_;
  std::mutex mutex_;
  std::unordered_map<std::uint64_t, std::unique_ptr<Extent>> extents_;
  std::optional<DriveTiming> timing_;
  bool timed_ = true;
  std::optional<Flash> flash_;
};

}  // namespace eplog::bench
