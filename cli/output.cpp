#include "cli/output.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <nlohmann/json.hpp>

#include "control/names.h"

namespace eplog::cli {

void print_line(std::string_view text) { std::puts(control::printable(text).c_str()); }

void print_field(std::string_view name, std::string_view text) {
  print_line(fmt::format("{:>9}{} {}", name, name.empty() ? ' ' : ':', text));
}

void print_json(const Json& json) { std::puts(control::dump(json, 2).c_str()); }

void print_json_line(const Json& json) { std::puts(control::dump(json).c_str()); }

void complain(std::string_view text) {
  std::fflush(stdout);
  std::fprintf(stderr, "eplogctl: %s\n", control::printable(text).c_str());
}

void print_table(const std::vector<Row>& rows, std::string_view alignment,
                 std::string_view indent) {
  std::vector<std::size_t> widths(alignment.size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], control::printable(row[i]).size());
    }
  }
  for (const Row& row : rows) {
    std::string line(indent);
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = control::printable(row[i]);
      line += alignment[i] == 'l' ? fmt::format("{:<{}}  ", cell, widths[i])
                                  : fmt::format("{:>{}}  ", cell, widths[i]);
    }
    print_line(line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

std::string size_text(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  double amount = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; amount >= 1024; ++unit) amount /= 1024;
  int decimals = amount < 100 ? 1 : 0;
  if (amount < 10) decimals = 2;
  return fmt::format("{:.{}f} {}", amount, decimals, kUnits.at(unit));
}

std::string time_text(std::uint64_t seconds) {
  if (seconds < 60) return fmt::format("{}s", seconds);
  if (seconds < 3600) return fmt::format("{}m {:02}s", seconds / 60, seconds % 60);
  return fmt::format("{}h {:02}m", seconds / 3600, seconds / 60 % 60);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string percent_text(std::uint64_t part, std::uint64_t whole) {
  const double share = whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
  return fmt::format("{:.1f}%", 100 * share);
}

std::string geometry_text(const Json& identity) {
  const std::uint64_t parity = number_at(identity, "/parity");
  const std::string contents = text_at(identity, "/contents");
  const char* layer = contents == "dedup-lun"  ? ", deduplicated"
                      : contents == "kv-store" ? ", key-value store"
                                               : "";
  return fmt::format("{}, {}+{} SSDs, {}, {} KiB chunks{}", text_at(identity, "/scheme"),
                     number_at(identity, "/ssds") - parity, parity,
                     counted(number_at(identity, "/logs"), "log device"),
                     number_at(identity, "/chunk_bytes") >> 10, layer);
}

std::string extent_text(const Json& extent) {
  return fmt::format("{} bytes at offset {}", number_at(extent, "/length_bytes"),
                     number_at(extent, "/offset_bytes"));
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("/._-:+@=,").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::uint64_t number_at(const Json& json, const std::string& pointer) {
  return json.at(Json::json_pointer(pointer));
}

std::string text_at(const Json& json, const std::string& pointer) {
  return json.at(Json::json_pointer(pointer));
}

}  // namespace eplog::cli
