#include "workload/trace.h"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <map>
#include <system_error>

#include "workload/recording.h"
#include "workload/trace_table.h"

namespace eplog::bench {
namespace {

Trace compact(const std::vector<TraceRow>& records) {
  std::map<TraceSpace, std::map<std::uint64_t, std::uint64_t>> places;  // Of each touched segment.
  for (const auto& [space, step] : records) {
    const std::uint64_t last = (step.offset + step.length - 1) / kTraceSegmentBytes;
    for (auto segment = step.offset / kTraceSegmentBytes; segment <= last; ++segment) {
      places[space][segment] = 0;
    }
  }
  Trace trace;
  for (auto& [space, segments] : places) {
    for (auto& [segment, place] : segments) {
      place = trace.span_bytes;
      trace.span_bytes += kTraceSegmentBytes;
    }
  }
  for (const auto& [space, step] : records) {
    const std::uint64_t place = places[space][step.offset / kTraceSegmentBytes];
    trace.steps.push_back({step.operation, place + step.offset % kTraceSegmentBytes, step.length});
  }
  return trace;
}

class Replay : public Workload {
 public:
  Replay(std::vector<Step> steps, std::uint64_t passes)
      : steps_(std::move(steps)), passes_(passes) {}

  std::optional<Step> next() override {
    if (steps_.empty() || taken_ / steps_.size() == passes_) return std::nullopt;
    return steps_[taken_++ % steps_.size()];
  }

 private:
  std::vector<Step> steps_;
  std::uint64_t passes_;
  std::uint64_t taken_ = 0;
};

}  // namespace

std::uint64_t Trace::end_offset() const {
  std::uint64_t end = 0;
  for (const auto* list : {&earlier, &steps}) {
    for (const Step& step : *list) end = std::max(end, step.offset + step.length);
  }
  return end;
}

Result<Trace> parse_trace(std::istream& text, const std::string& name,
                          const TraceOptions& options) {
  TraceLines lines(text, name);
  if (is_recording(lines.line())) return parse_recording(lines, name, options);
  std::vector<TraceRow> records;
  for (TraceTable table; lines.has_line() && records.size() < options.max_steps; lines.advance()) {
    Result<std::optional<TraceRow>> row = table.read(lines.line());
    if (!row) return lines.bad_line(row.error().message);
    if (!*row || (*row)->step.length == 0) continue;
    if (options.with_reads || (*row)->step.operation == Operation::write) {
      records.push_back(std::move(**row));
    }
  }
  if (!lines.result()) return failure(lines.result().error());
  if (records.empty()) return failure(ErrorCode::invalid, name + ": no request to replay");
  return compact(records);
}

Result<Trace> load_trace(const std::string& path, const TraceOptions& options) {
  std::ifstream file(path);
  if (!file) {
    return failure(ErrorCode::not_found, path + ": " + std::generic_category().message(errno));
  }
  return parse_trace(file, path, options);
}

std::unique_ptr<Workload> replay(std::vector<Step> steps, std::uint64_t passes) {
  return std::make_unique<Replay>(std::move(steps), passes);
}

}  // namespace eplog::bench
