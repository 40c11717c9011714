#include "workload/recording.h"

#include <eplog/async/buffer.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <sstream>

#include "workload/synthetic.h"

namespace eplog::bench {
namespace {

constexpr std::uint64_t kRecordedSpanStepBytes = std::uint64_t{1} << 30;
constexpr std::uint64_t kMaxRecordedChunks = kMaxRecordedBytes / kRecordedChunkBytes;
constexpr std::uint64_t kMaxLetters = kMaxTransferBytes / kRecordedChunkBytes;

std::vector<std::string> words_of(const std::string& line) {
  std::istringstream stream(line);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) words.push_back(word);
  return words;
}

Result<std::uint64_t> chunks_in(std::string_view word, std::string_view meaning) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), value);
  if (error == std::errc() && end == word.end() && value <= kMaxRecordedChunks) return value;
  return failure(ErrorCode::invalid,
                 fmt::format("the {} is not a whole number up to {}", meaning, kMaxRecordedChunks));
}

Result<> add_earlier_data(Trace& trace, std::uint64_t offset, const std::string& count) {
  if (!trace.steps.empty()) return failure(ErrorCode::invalid, "P must come before every W and F");
  return chunks_in(count, "count").map([&](std::uint64_t chunks) {
    for (const std::uint64_t end = offset + chunks * kRecordedChunkBytes; offset < end;) {
      const std::uint64_t stop = std::min(end, round_up(offset + 1, kSweepBytes));
      trace.earlier.push_back({Operation::write, offset, stop - offset});
      offset = stop;
    }
  });
}

Result<> add_write(Trace& trace, std::uint64_t offset, const std::string& letters) {
  if (letters.find_first_not_of({kNewContents, kSameContents, kZeros}) != std::string::npos) {
    return failure(ErrorCode::invalid, "each letter of a write must be n, = or z");
  }
  if (letters.size() > kMaxLetters) {
    return failure(ErrorCode::invalid,
                   fmt::format("the write has more than {} chunks", kMaxLetters));
  }
  trace.steps.push_back({Operation::write, offset, letters.size() * kRecordedChunkBytes, letters});
  return {};
}

Result<> add_line(Trace& trace, const std::vector<std::string>& words) {
  if (words.empty()) return {};
  if (words.size() == 1 && words[0] == "F") {
    trace.steps.push_back({.operation = Operation::flush});
    return {};
  }
  if (words.size() != 3 || (words[0] != "P" && words[0] != "W")) {
    return failure(ErrorCode::invalid, "expected 'P first count', 'W first letters' or 'F'");
  }
  const auto first = chunks_in(words[1], "first chunk");
  if (!first) return failure(first.error());
  const auto add = words[0] == "P" ? add_earlier_data : add_write;
  return add(trace, *first * kRecordedChunkBytes, words[2]);
}

}  // namespace

bool is_recording(const std::string& first_line) {
  const std::vector<std::string> words = words_of(first_line);
  return !words.empty() && (words[0] == "P" || words[0] == "W" || words[0] == "F");
}

Result<Trace> parse_recording(TraceLines& lines, const std::string& name,
                              const TraceOptions& options) {
  Trace trace{.recorded = true};
  for (; lines.has_line() && trace.steps.size() < options.max_steps; lines.advance()) {
    const Result<> added = add_line(trace, words_of(lines.line()));
    if (!added) return lines.bad_line(added.error().message);
  }
  if (!lines.result()) return failure(lines.result().error());
  if (std::ranges::count(trace.steps, Operation::write, &Step::operation) == 0) {
    return failure(ErrorCode::invalid, name + ": no write to replay");
  }
  trace.span_bytes = round_up(trace.end_offset(), kRecordedSpanStepBytes);
  return trace;
}

}  // namespace eplog::bench
