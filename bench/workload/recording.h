// A program's writes, with their flushes and with what each did to the contents. Addresses count
// chunks of 4 KiB.
//
//   P first count    Data that was there beforehand. These lines come first.
//   W first letters  One write, with a letter of workload.h for each chunk.
//   F                A flush.
#pragma once

#include "workload/trace.h"
#include "workload/trace_lines.h"

namespace eplog::bench {

inline constexpr std::uint64_t kMaxRecordedBytes = std::uint64_t{1} << 40;

bool is_recording(const std::string& first_line);

// Addresses are kept, and the span is the whole GiBs that hold them. An error gives `name` and the
// line's number.
Result<Trace> parse_recording(TraceLines& lines, const std::string& name,
                              const TraceOptions& options);

}  // namespace eplog::bench
