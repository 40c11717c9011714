#include "workload/trace.h"

#include <eplog/async/buffer.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <map>
#include <string_view>
#include <system_error>

#include "workload/recording.h"

namespace eplog::bench {
namespace {

constexpr std::size_t kMaxLineBytes = 1024;
// So that sector numbers cannot overflow.
constexpr std::uint64_t kMaxTraceNumber = std::uint64_t{1} << 53;

// Where a format keeps what. Both have the operation in the fourth column.
struct TraceFormat {
  std::string_view columns;
  std::size_t min_columns;
  std::size_t offset_column;
  std::uint64_t offset_unit_bytes;
  std::size_t length_column;
};
constexpr std::size_t kOperationColumn = 3;
constexpr TraceFormat kSpc{"ASU,sector,bytes,r|w,seconds", 5, 1, kSectorBytes, 2};
constexpr TraceFormat kMsr{"timestamp,host,disk,Read|Write,offset,bytes,response time", 7, 4, 1, 5};

using Space = std::pair<std::string, std::uint64_t>;  // A host, if any, and its disk or ASU.

struct Record {
  Space space;
  Step step;
};

std::vector<std::string_view> split_columns(std::string_view line) {
  std::vector<std::string_view> columns;
  for (std::size_t start = 0; start <= line.size();) {
    const std::size_t end = std::min(line.find(',', start), line.size());
    std::string_view column = line.substr(start, end - start);
    column.remove_prefix(std::min(column.find_first_not_of(" \t\r"), column.size()));
    columns.push_back(column.substr(0, column.find_last_not_of(" \t\r") + 1));
    start = end + 1;
  }
  return columns;
}

Result<std::uint64_t> number_in(const std::vector<std::string_view>& columns, std::size_t index) {
  const std::string_view text = columns[index];
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc() && end == text.end() && value < kMaxTraceNumber) return value;
  return failure(ErrorCode::invalid,
                 fmt::format("column {} is not a whole number below 2^53", index + 1));
}

Result<Record> parse_record(const std::vector<std::string_view>& columns,
                            const TraceFormat& format) {
  if (columns.size() < format.min_columns) {
    return failure(ErrorCode::invalid, fmt::format("expected {}", format.columns));
  }
  const bool spc = &format == &kSpc;
  const std::string_view word = columns[kOperationColumn];
  const bool reads = spc ? word == "r" || word == "R" : word == "Read";
  const bool writes = spc ? word == "w" || word == "W" : word == "Write";
  if (!reads && !writes) {
    return failure(ErrorCode::invalid,
                   fmt::format("column 4 is no read or write; expected {}", format.columns));
  }
  const auto disk = number_in(columns, spc ? 0 : 2);
  if (!disk) return failure(disk.error());
  const auto position = number_in(columns, format.offset_column);
  if (!position) return failure(position.error());
  const auto bytes = number_in(columns, format.length_column);
  if (!bytes) return failure(bytes.error());

  const std::uint64_t start = *position * format.offset_unit_bytes;
  const std::uint64_t offset = round_down(start, kSectorBytes);
  const std::uint64_t end = round_up(start + *bytes, kSectorBytes);
  if (end - offset > kMaxTransferBytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("the request is larger than {} MiB", kMaxTransferBytes >> 20));
  }
  return Record{
      {std::string(spc ? "" : columns[1]), *disk},
      {reads ? Operation::read : Operation::write, offset, *bytes == 0 ? 0 : end - offset}};
}

Trace compact(const std::vector<Record>& records) {
  std::map<Space, std::map<std::uint64_t, std::uint64_t>> places;  // Of each touched segment.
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
  std::vector<Record> records;
  const TraceFormat* format = nullptr;
  std::array<char, kMaxLineBytes + 1> line{};
  for (std::uint64_t number = 1; !text.eof() && records.size() < options.max_steps; ++number) {
    const auto bad_line = [&](const std::string& why) {
      return failure(ErrorCode::invalid, fmt::format("{}:{}: {}", name, number, why));
    };
    text.getline(line.data(), line.size());
    if (text.bad()) return bad_line("cannot be read");
    if (text.fail() && !text.eof()) {
      return bad_line(fmt::format("the line is longer than {} bytes", kMaxLineBytes));
    }
    const std::size_t length = text.gcount() - (text.eof() ? 0 : 1);
    const auto columns = split_columns({line.data(), length});
    if (columns.size() == 1 && columns[0].empty()) continue;
    if (format == nullptr) {
      const bool whole_word =
          columns.size() > kOperationColumn && columns[kOperationColumn].size() > 1;
      format = whole_word ? &kMsr : &kSpc;
    }
    auto record = parse_record(columns, *format);
    if (!record) return bad_line(record.error().message);
    const bool wanted = options.with_reads || record->step.operation == Operation::write;
    if (wanted && record->step.length > 0) records.push_back(std::move(*record));
  }
  if (records.empty()) return failure(ErrorCode::invalid, name + ": no request to replay");
  return compact(records);
}

Result<Trace> load_trace(const std::string& path, const TraceOptions& options) {
  std::ifstream file(path);
  if (!file) {
    return failure(ErrorCode::not_found, path + ": " + std::generic_category().message(errno));
  }
  return (is_recording(file) ? parse_recording : parse_trace)(file, path, options);
}

std::unique_ptr<Workload> replay(std::vector<Step> steps, std::uint64_t passes) {
  return std::make_unique<Replay>(std::move(steps), passes);
}

}  // namespace eplog::bench
