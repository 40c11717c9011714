#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

namespace eplog::bench {

// Its keys are ours and its values numbers, so nothing needs escaping.
class JsonObject {
 public:
  template <typename Number>
  void add(std::string_view key, Number value) {
    text_ += fmt::format("{}\n  \"{}\": {}", text_.empty() ? "{" : ",", key, value);
  }
  [[nodiscard]] std::string finish() const { return text_ + "\n}\n"; }

 private:
  std::string text_;
};

}  // namespace eplog::bench
