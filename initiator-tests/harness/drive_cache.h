// The volatile cache of a drive that keeps its data in a file. Writes go to the file at once, and
// what they replace goes to a journal beside it, from which a power cut brings it back. Several
// processes may each have one for the same file, if they take turns.
#pragma once

#include <cstdint>

#include "harness/system.h"

namespace eplog::test {

// What a power cut does to the sectors that were written since the last flush.
enum class Loss : std::uint8_t { none, all, some };

class DriveCache {
 public:
  explicit DriveCache(const Path& file);
  ~DriveCache();
  DriveCache(const DriveCache&) = delete;
  DriveCache& operator=(const DriveCache&) = delete;

  // To be called before these whole sectors change.
  void note_change(std::uint64_t offset, std::uint64_t length) const;
  void flush() const;
  // With Loss::some, `seed` picks for each sector one of the versions since the last flush.
  void cut_power(Loss loss, std::uint64_t seed) const;

 private:
  int file_;
  int journal_;
};

}  // namespace eplog::test
