// A block device over a file. It vanishes with its last user, even if the test program dies.
#pragma once

#include <cstdint>

#include "harness/system.h"

namespace eplog::test {

class LoopDevice {
 public:
  // The kernel's own count.
  struct Traffic {
    std::uint64_t read_bytes = 0;
    std::uint64_t written_bytes = 0;
    std::uint64_t discards = 0;
    std::uint64_t discarded_bytes = 0;
  };

  // A size of 0 is the rest of the file.
  LoopDevice(const Path& file, std::uint32_t sector_bytes, std::uint64_t offset = 0,
             std::uint64_t size_bytes = 0);
  ~LoopDevice();
  LoopDevice(const LoopDevice&) = delete;
  LoopDevice& operator=(const LoopDevice&) = delete;

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] Traffic traffic() const;  // Since it was attached.

 private:
  Path path_;
  int fd_ = -1;
  Traffic earlier_;  // Of the device number's former users.
};

}  // namespace eplog::test
