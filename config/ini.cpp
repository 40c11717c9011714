// inih finds the sections and keys. Its line buffer is short and it knows no quotes, so it is shown
// only the start of each line, unindented, and the value is taken from the whole line.
#include "config/ini.h"

#include <fmt/core.h>
#include <ini.h>

#include <algorithm>
#include <array>

#include "config/encoding.h"

namespace eplog::config {
namespace {

constexpr std::string_view kBlanks = " \t";
constexpr std::string_view kCommentMarks = ";#";
constexpr std::size_t kMaxValueBytes = 4095;

struct Lookalike {
  std::string_view text;
  std::string_view name;
};

// What word processors and web pages put in the place of ASCII.
constexpr std::array<Lookalike, 6> kLookalikes{{
    {"\u00A0", "a no-break space (U+00A0)"},
    {"\u200B", "a zero-width space (U+200B)"},
    {"\uFEFF", "a stray byte-order mark (U+FEFF)"},
    {"\u2018", "a curly quote (U+2018)"},
    {"\u201C", "a curly quote (U+201C)"},
    {"\u201E", "a curly quote (U+201E)"},
}};

bool is_blank_or_comment(std::string_view text) {
  text = trim(text);
  return text.empty() || kCommentMarks.find(text.front()) != std::string_view::npos;
}

bool has_control_character(std::string_view text) {
  return std::ranges::any_of(text,
                             [](unsigned char c) { return (c < ' ' && c != '\t') || c == 0x7F; });
}

Result<> check_for_lookalikes(std::string_view text) {
  for (const Lookalike& lookalike : kLookalikes) {
    if (text.find(lookalike.text) == std::string_view::npos) continue;
    return failure(ErrorCode::invalid,
                   fmt::format("the line holds {}; type it again in plain ASCII, or put a path "
                               "that really has one in straight quotes",
                               lookalike.name));
  }
  return {};
}

// `rest` is the line after its separator.
Result<> read_quoted(std::string_view rest, Entry& entry) {
  rest = trim(rest);
  const std::size_t close = rest.find(rest.front(), 1);
  if (close == std::string_view::npos) {
    return failure(ErrorCode::invalid, "the quote is never closed; add the closing quote");
  }
  if (!is_blank_or_comment(rest.substr(close + 1))) {
    return failure(ErrorCode::invalid, "text follows the closing quote; give one value a line");
  }
  entry.written = rest.substr(0, close + 1);
  entry.value = rest.substr(1, close - 1);
  return {};
}

Result<> read_bare(std::string_view rest, Entry& entry) {
  const std::size_t mark = rest.find_first_of(kCommentMarks);
  if (mark != std::string_view::npos && mark > 0 &&
      kBlanks.find(rest[mark - 1]) == std::string_view::npos) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}' could start a comment or belong to the value; put a space "
                               "before a comment, or the value in quotes",
                               rest[mark]));
  }
  entry.written = entry.value = trim(rest.substr(0, mark));
  return check_for_lookalikes(entry.value);
}

Result<> read_value(std::string_view rest, Entry& entry) {
  const bool quoted = trim(rest).starts_with('"') || trim(rest).starts_with('\'');
  if (auto read = quoted ? read_quoted(rest, entry) : read_bare(rest, entry); !read) return read;
  if (entry.value.size() > kMaxValueBytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("the value is longer than {} bytes; shorten it", kMaxValueBytes));
  }
  if (!is_utf8(entry.value)) {
    return failure(ErrorCode::invalid,
                   "the value is in an unknown code page; save the file as UTF-8");
  }
  return {};
}

Result<> check_line(std::string_view line) {
  if (has_control_character(line)) {
    return failure(ErrorCode::invalid,
                   "the line holds a control character; remove it, or check that this is the "
                   "config file");
  }
  const bool heading = line.starts_with('[');
  const std::size_t close = line.find(']');
  if (heading && close != std::string_view::npos && !is_blank_or_comment(line.substr(close + 1))) {
    return failure(ErrorCode::invalid, "text follows the section's name; give it its own line");
  }
  return check_for_lookalikes(line.substr(0, line.find_first_of("=:;#")));
}

class Scanner {
 public:
  explicit Scanner(std::string_view text) : unread_(text) {}

  Result<std::vector<Entry>> run(const std::string& path) {
    const int bad_line = ini_parse_stream(&Scanner::feed, this, &Scanner::accept, this);
    if (bad_line != 0) {
      return failure_at(path, bad_line,
                        "this is neither `[section]` nor `key = value`; start a comment with ';'");
    }
    if (!verdict_) return failure_at(path, line_number_, verdict_.error().message);
    return std::move(entries_);
  }

 private:
  // A full buffer can make inih ask for the rest of the line, and it would get the next one.
  static char* feed(char* buffer, int size, void* scanner) {
    auto& self = *static_cast<Scanner*>(scanner);
    if (!self.advance()) return nullptr;
    buffer[self.line_.copy(buffer, size - 2)] = '\0';
    return buffer;
  }

  static int accept(void* scanner, const char* section, const char* key, const char* value) {
    if (value == nullptr) return 0;
    auto& self = *static_cast<Scanner*>(scanner);
    Entry& entry = self.entries_.emplace_back(
        Entry{self.line_number_, keyword(section), keyword(key), self.line_});
    self.verdict_ = read_value(self.line_.substr(self.line_.find_first_of("=:") + 1), entry);
    return 1;
  }

  bool advance() {
    if (!verdict_ || unread_.empty()) return false;
    const std::size_t end = std::min(unread_.find_first_of("\r\n"), unread_.size());
    line_ = trim(unread_.substr(0, end));
    unread_.remove_prefix(end);
    if (!unread_.empty()) unread_.remove_prefix(unread_.starts_with("\r\n") ? 2 : 1);
    ++line_number_;
    verdict_ = check_line(line_);
    return verdict_.has_value();
  }

  std::string_view unread_;
  std::string_view line_;
  unsigned line_number_ = 0;
  Result<> verdict_;
  std::vector<Entry> entries_;
};

}  // namespace

Result<std::vector<Entry>> scan(std::string_view text, const std::string& path) {
  return Scanner(text).run(path);
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::string keyword(std::string_view word) {
  std::string result(trim(word));
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    if (c == '-') c = '_';
  }
  return result;
}

Result<std::string> quote_value(std::string_view value) {
  for (const std::string_view quote : {"", "\"", "'"}) {
    std::string written = fmt::format("{0}{1}{0}", quote, value);
    Entry entry;
    if (!has_control_character(value) && read_value(written, entry) && entry.value == value) {
      return written;
    }
  }
  return failure(ErrorCode::invalid,
                 fmt::format("a config file cannot hold '{}'; use a plainer name for it", value));
}

tl::unexpected<Error> failure_at(const std::string& path, unsigned line_number,
                                 const std::string& problem, ErrorCode code) {
  return failure(code, fmt::format("{}:{}: {}", path, line_number, problem));
}

}  // namespace eplog::config
