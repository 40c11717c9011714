// The character encodings in which people save text files.
#pragma once

#include <eplog/result.h>

#include <string>
#include <string_view>

namespace eplog::config {

struct Encoding {
  std::string_view byte_order_mark;  // Empty if the file has none.
  const char* wide = nullptr;        // iconv's name for it. Null if ASCII stands for itself.
};

struct Decoded {
  Encoding encoding;
  // UTF-8, if the file is wide. Other files pass unchanged, so comments may be in any code page.
  std::string text;
};

Encoding detect_encoding(std::string_view bytes);  // By the first four.
Result<Decoded> decode(std::string_view bytes);
Result<std::string> encode(std::string_view text, const Encoding& encoding);

bool is_utf8(std::string_view text);

}  // namespace eplog::config
