// The lines of a text file, whatever its encoding and its line ends.
#pragma once

#include <eplog/result.h>

#include <cstdint>
#include <istream>
#include <string>

namespace eplog::bench {

class TraceLines {
 public:
  static constexpr std::size_t kMaxLineBytes = 16 << 10;

  // Stands at the first line that is not blank. `name` is for messages.
  TraceLines(std::istream& bytes, std::string name);

  // False at the end, and once result() is a failure.
  [[nodiscard]] bool has_line() const { return !line_.empty(); }
  [[nodiscard]] const std::string& line() const { return line_; }
  void advance();

  [[nodiscard]] const Result<>& result() const { return result_; }
  // "`name`:`number`: `problem`"
  [[nodiscard]] tl::unexpected<Error> bad_line(const std::string& problem) const;

 private:
  bool read_block();
  bool read_line();

  std::istream& bytes_;
  std::string name_;
  std::string text_;  // Read ahead. It is taken up to `taken_`.
  std::size_t taken_ = 0;
  bool after_carriage_return_ = false;
  std::string line_;
  std::uint64_t number_ = 0;
  Result<> result_;
};

}  // namespace eplog::bench
