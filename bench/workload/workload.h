// What a benchmark asks of its target, one step at a time.
#pragma once

#include <eplog/request.h>

#include <cstdint>
#include <optional>
#include <string>

namespace eplog::bench {

// What a recorded write does to one chunk.
inline constexpr std::uint64_t kRecordedChunkBytes = 4096;
inline constexpr char kNewContents = 'n';
inline constexpr char kSameContents = '=';
inline constexpr char kZeros = 'z';

struct Step {
  Operation operation = Operation::write;  // read, write, unmap or flush.
  std::uint64_t offset = 0;
  std::uint64_t length = 0;
  std::string contents;  // One of those letters for each chunk. If empty, all is new.

  bool operator==(const Step&) const = default;
};

class Workload {
 public:
  virtual ~Workload() = default;

  // Empty once the workload has ended. Some never do.
  virtual std::optional<Step> next() = 0;
};

}  // namespace eplog::bench
