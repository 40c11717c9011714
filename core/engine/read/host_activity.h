#pragma once

#include <eplog/environment.h>

#include <cstdint>

namespace eplog {

// What hosts have asked for since the start. The engine and the writer count, and background work
// only looks.
struct HostActivity {
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
  std::uint64_t flushes = 0;
  std::uint64_t read_bytes = 0;
  std::uint64_t written_bytes = 0;
  std::uint64_t unchanged_bytes = 0;     // Chunks that were stored already as they were written.
  std::uint64_t conventional_bytes = 0;  // What a conventional RAID would have written.
  Time last_write{};

  [[nodiscard]] std::uint64_t requests() const { return reads + writes + flushes; }
};

// Tells work that goes in steps whether hosts were busy during the last one.
class HostWatch {
 public:
  explicit HostWatch(const HostActivity& hosts) : hosts_(hosts) {}

  // Until the first look, they count as busy.
  void start() {
    seen_ = hosts_.requests();
    busy_ = true;
  }
  void look() {
    busy_ = seen_ != hosts_.requests();
    seen_ = hosts_.requests();
  }
  [[nodiscard]] bool busy() const { return busy_ || seen_ != hosts_.requests(); }

 private:
  const HostActivity& hosts_;
  std::uint64_t seen_ = 0;
  bool busy_ = true;
};

}  // namespace eplog
