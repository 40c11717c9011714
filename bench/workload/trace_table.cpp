#include "workload/trace_table.h"

#include <eplog/async/buffer.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "config/ini.h"

namespace eplog::bench {

// Where a format keeps what. Both have the operation in the fourth column.
struct TraceTable::Format {
  std::string_view columns;
  std::size_t min_columns;
  std::size_t disk_column;
  std::size_t offset_column;
  std::uint64_t offset_unit_bytes;
  std::size_t length_column;
  std::string_view read_word;
  std::string_view write_word;
};

namespace {

using Cells = std::vector<std::string_view>;

constexpr std::size_t kOperationColumn = 3;
constexpr TraceTable::Format kSpc{
    "ASU,sector,bytes,r|w,seconds", 5, 0, 1, kSectorBytes, 2, "r", "w"};
constexpr TraceTable::Format kMsr{
    "timestamp,host,disk,Read|Write,offset,bytes,response time", 7, 2, 4, 1, 5, "read", "write"};
constexpr std::string_view kCellSeparators = ",;\t| ";
constexpr std::size_t kMaxHeadingLines = 20;
// So that sector numbers cannot overflow.
constexpr std::uint64_t kMaxTraceNumber = std::uint64_t{1} << 53;

std::string_view unquoted(std::string_view cell) {
  cell = config::trim(cell);
  const bool quoted = cell.size() >= 2 && cell.front() == cell.back() &&
                      (cell.front() == '"' || cell.front() == '\'');
  return quoted ? config::trim(cell.substr(1, cell.size() - 2)) : cell;
}

// 0x1A ends a DOS file. A spreadsheet's errors, such as #N/A and #VALUE!, start like comments.
bool is_empty_or_comment(std::string_view line) {
  const std::size_t start = line.find_first_not_of(",;\t| \"\x1A");
  if (start == std::string_view::npos) return true;
  const std::string_view word =
      line.substr(start, line.find_first_of(kCellSeparators, start) - start);
  return word.starts_with('#') && word.find_first_of("/!?") == std::string_view::npos;
}

// Spaces that line up columns count as one separator.
Cells split_cells(std::string_view line, char separator) {
  Cells cells;
  bool in_quotes = false;
  for (std::size_t start = 0, end = 0; end <= line.size(); ++end) {
    if (end < line.size() && line[end] == '"') in_quotes = !in_quotes;
    if (end < line.size() && (in_quotes || line[end] != separator)) continue;
    if (separator != ' ' || end > start) cells.push_back(unquoted(line.substr(start, end - start)));
    start = end + 1;
  }
  return cells;
}

// "4.096" is four thousand in much of the world, so the only decimals taken are ".0".
std::optional<std::uint64_t> number_of(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(cell.begin(), cell.end(), value);
  if (error != std::errc() || end != cell.end() || value >= kMaxTraceNumber) return std::nullopt;
  return value;
}

Result<std::uint64_t> number_in(const Cells& cells, std::size_t index) {
  if (const auto number = number_of(cells[index])) return *number;
  return failure(ErrorCode::invalid,
                 fmt::format("column {} is not a whole number below 2^53, in plain digits with no "
                             "separator or exponent",
                             index + 1));
}

// Numbers would be misread without a word if their columns had changed places.
Result<> check_header(const Cells& names, const TraceTable::Format& format) {
  for (std::size_t column = 0; column < names.size(); ++column) {
    const std::string name = config::keyword(names[column]);
    std::size_t expected = column;
    if (name == "offset" || name == "lba" || name == "sector") expected = format.offset_column;
    if (name == "size" || name == "length" || name == "bytes") expected = format.length_column;
    if (expected == column || column >= format.min_columns) continue;
    return failure(ErrorCode::invalid,
                   fmt::format("the header above has '{}' in column {}; put the columns in the "
                               "order {}",
                               name, column + 1, format.columns));
  }
  return {};
}

Result<TraceRow> parse_row(const Cells& cells, const TraceTable::Format& format) {
  if (cells.size() < format.min_columns) {
    return failure(ErrorCode::invalid, fmt::format("expected {}", format.columns));
  }
  const std::string word = config::keyword(cells[kOperationColumn]);
  if (word != format.read_word && word != format.write_word) {
    return failure(ErrorCode::invalid,
                   fmt::format("column 4 is no read or write; expected {}", format.columns));
  }
  const auto disk = number_in(cells, format.disk_column);
  if (!disk) return failure(disk.error());
  const auto position = number_in(cells, format.offset_column);
  if (!position) return failure(position.error());
  const auto bytes = number_in(cells, format.length_column);
  if (!bytes) return failure(bytes.error());

  const std::uint64_t start = *position * format.offset_unit_bytes;
  const std::uint64_t offset = round_down(start, kSectorBytes);
  const std::uint64_t end = round_up(start + *bytes, kSectorBytes);
  if (end - offset > kMaxTransferBytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("the request is larger than {} MiB", kMaxTransferBytes >> 20));
  }
  return TraceRow{{std::string(&format == &kMsr ? cells[1] : ""), *disk},
                  {word == format.read_word ? Operation::read : Operation::write, offset,
                   *bytes == 0 ? 0 : end - offset}};
}

}  // namespace

// A request with a fault in it still has its operation or three numbers, and so is not passed over
// as a title.
Result<> TraceTable::find_format(std::string_view line) {
  std::ptrdiff_t most_signs = 2;
  for (const char separator : kCellSeparators) {
    const Cells cells = split_cells(line, separator);
    if (cells.size() <= kOperationColumn) continue;
    const std::string word = config::keyword(cells[kOperationColumn]);
    const Format* format = word.size() > 1 ? &kMsr : &kSpc;
    const std::ptrdiff_t signs =
        std::ranges::count_if(cells, [](auto cell) { return number_of(cell).has_value(); }) +
        (word == format->read_word || word == format->write_word ? 3 : 0);
    if (signs <= most_signs) continue;
    most_signs = signs;
    separator_ = separator;
    format_ = format;
  }
  if (format_ != nullptr) {
    if (heading_.empty()) return {};
    return check_header(split_cells(heading_.back(), separator_), *format_);
  }
  heading_.emplace_back(line);
  if (heading_.size() <= kMaxHeadingLines) return {};
  return failure(ErrorCode::invalid,
                 fmt::format("no line so far is a request; unpack a compressed trace, and give it "
                             "the columns {} or {}",
                             kSpc.columns, kMsr.columns));
}

Result<std::optional<TraceRow>> TraceTable::read(std::string_view line) {
  if (is_empty_or_comment(line)) return std::nullopt;
  if (std::ranges::count(line, '"') % 2 != 0) {
    return failure(ErrorCode::invalid, "a quote is not closed; keep each request on one line");
  }
  if (format_ == nullptr) {
    if (const Result<> found = find_format(line); !found) return failure(found.error());
  }
  // Files that were joined repeat their heading.
  if (std::ranges::count(heading_, line) > 0) return std::nullopt;
  return parse_row(split_cells(line, separator_), *format_).map([](TraceRow row) {
    return std::optional(std::move(row));
  });
}

}  // namespace eplog::bench
