#include "workload/trace_lines.h"

#include <fmt/core.h>

#include "config/encoding.h"
#include "config/ini.h"

namespace eplog::bench {

// A trace may be larger than RAM, so only one in a wide encoding is read whole.
TraceLines::TraceLines(std::istream& bytes, std::string name)
    : bytes_(bytes), name_(std::move(name)) {
  read_block();
  if (config::detect_encoding(text_).wide != nullptr) {
    while (read_block()) {
    }
  }
  Result<config::Decoded> decoded = config::decode(text_);
  if (!decoded) {
    result_ = failure(ErrorCode::invalid, name_ + ": " + decoded.error().message);
    return;
  }
  text_ = std::move(decoded->text);
  advance();
}

bool TraceLines::read_block() {
  constexpr std::size_t kBlockBytes = 64 << 10;
  text_.erase(0, std::exchange(taken_, 0));
  const std::size_t kept = text_.size();
  text_.resize(kept + kBlockBytes);
  bytes_.read(&text_[kept], kBlockBytes);
  text_.resize(kept + bytes_.gcount());
  if (bytes_.bad()) result_ = failure(ErrorCode::io, name_ + ": cannot be read");
  return text_.size() > kept;
}

bool TraceLines::read_line() {
  line_.clear();
  ++number_;
  while (result_ && (taken_ < text_.size() || read_block())) {
    const char next = text_[taken_++];
    if (std::exchange(after_carriage_return_, next == '\r') && next == '\n') continue;
    if (next == '\r' || next == '\n') return true;
    line_ += next;
    if (line_.size() > kMaxLineBytes) {
      result_ = bad_line(fmt::format("the line is longer than {} bytes", kMaxLineBytes));
    }
  }
  return result_ && !line_.empty();
}

void TraceLines::advance() {
  while (read_line()) {
    if (!config::trim(line_).empty()) return;
  }
  line_.clear();
}

tl::unexpected<Error> TraceLines::bad_line(const std::string& problem) const {
  return failure(ErrorCode::invalid, fmt::format("{}:{}: {}", name_, number_, problem));
}

}  // namespace eplog::bench
