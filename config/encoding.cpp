#include "config/encoding.h"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cstdint>
#include <optional>

namespace eplog::config {
namespace {

using namespace std::string_view_literals;

// Longer marks come first: that of UTF-32LE starts with that of UTF-16LE.
constexpr std::array<Encoding, 5> kMarkedEncodings{{
    {"\xFF\xFE\0\0"sv, "UTF-32LE"},
    {"\0\0\xFE\xFF"sv, "UTF-32BE"},
    {"\xEF\xBB\xBF"sv, nullptr},
    {"\xFF\xFE"sv, "UTF-16LE"},
    {"\xFE\xFF"sv, "UTF-16BE"},
}};

std::optional<std::string> convert(std::string_view source, const char* from, const char* to) {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string input(source);
  std::string output(input.size() * 4, '\0');
  char* in = input.data();
  char* out = output.data();
  std::size_t in_left = input.size();
  std::size_t out_left = output.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  output.resize(output.size() - out_left);
  return output;
}

}  // namespace

Encoding detect_encoding(std::string_view bytes) {
  for (const Encoding& encoding : kMarkedEncodings) {
    if (bytes.starts_with(encoding.byte_order_mark)) return encoding;
  }
  // Our files start with an ASCII character, so a zero byte there is half of a UTF-16 unit.
  if (bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0')) {
    return {.wide = bytes[0] == '\0' ? "UTF-16BE" : "UTF-16LE"};
  }
  return {};
}

Result<Decoded> decode(std::string_view bytes) {
  const Encoding encoding = detect_encoding(bytes);
  bytes.remove_prefix(encoding.byte_order_mark.size());
  if (encoding.wide == nullptr) return Decoded{encoding, std::string(bytes)};
  auto text = convert(bytes, encoding.wide, "UTF-8");
  if (!text) {
    return failure(
        ErrorCode::invalid,
        fmt::format("it starts like {} but is not valid as that; save it as UTF-8", encoding.wide));
  }
  return Decoded{encoding, std::move(*text)};
}

Result<std::string> encode(std::string_view text, const Encoding& encoding) {
  const auto body =
      encoding.wide == nullptr ? std::string(text) : convert(text, "UTF-8", encoding.wide);
  if (!body) return failure(ErrorCode::invalid, "the new text is not valid UTF-8");
  return std::string(encoding.byte_order_mark) + *body;
}

bool is_utf8(std::string_view text) { return convert(text, "UTF-8", "UTF-32LE").has_value(); }

}  // namespace eplog::config
