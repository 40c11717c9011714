// Block traces: the two common tables of trace_table.h, and the recordings of recording.h.
//
// Each ASU, and each disk of each host, is an address space of its own. Timestamps are ignored.
#pragma once

#include <eplog/result.h>

#include <cstdint>
#include <iosfwd>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "workload/workload.h"

namespace eplog::bench {

inline constexpr std::uint64_t kTraceSegmentBytes = 1 << 20;

struct TraceOptions {
  bool with_reads = false;
  std::uint64_t max_steps = std::numeric_limits<std::uint64_t>::max();
};

// Compacted as in the EPLog paper: segments that no step touches are squeezed out, and the rest
// keep their order. Steps are widened to whole sectors, and empty ones are dropped.
struct Trace {
  std::vector<Step> steps;
  std::uint64_t span_bytes = 0;
  bool recorded = false;      // It is a recording, which is not compacted.
  std::vector<Step> earlier;  // Writes of the data that the recording found in place.

  [[nodiscard]] std::uint64_t end_offset() const;  // Of the last byte touched.
};

// An error gives `name` and the line's number.
Result<Trace> parse_trace(std::istream& text, const std::string& name, const TraceOptions& options);
Result<Trace> load_trace(const std::string& path, const TraceOptions& options);

std::unique_ptr<Workload> replay(std::vector<Step> steps, std::uint64_t passes);

}  // namespace eplog::bench
