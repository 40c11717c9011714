// What drives in RAM have been asked to do, by their own count.
#pragma once

#include <cstdint>

#include "devices/flash.h"

namespace eplog::bench {

struct DriveCounts {
  std::uint64_t read_commands = 0;
  std::uint64_t write_commands = 0;
  std::uint64_t written_pages = 0;  // Of flash. A write costs every page that it touches.
  std::uint64_t discarded_bytes = 0;
  FlashWear wear;  // Zero unless the flash is modelled.

  // Replaces each count by `operation` of it and the other's.
  template <typename Function>
  void combine(const DriveCounts& other, Function operation) {
    for (const auto count : {&DriveCounts::read_commands, &DriveCounts::write_commands,
                             &DriveCounts::written_pages, &DriveCounts::discarded_bytes}) {
      this->*count = operation(this->*count, other.*count);
    }
    for (const auto count : {&FlashWear::collections, &FlashWear::moved_pages}) {
      wear.*count = operation(wear.*count, other.wear.*count);
    }
  }
};

// Each summed over the drives of its kind.
struct SetCounts {
  DriveCounts ssds;
  DriveCounts logs;
};

}  // namespace eplog::bench
