#include "config/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <optional>
#include <span>

#include "config/ini.h"

namespace eplog::config {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t factor;
};

constexpr auto kSizeUnits = std::to_array<Unit>({
    {"", 1},
    {"b", 1},
    {"bytes", 1},
    {"k", 1ULL << 10},
    {"kib", 1ULL << 10},
    {"m", 1ULL << 20},
    {"mib", 1ULL << 20},
    {"g", 1ULL << 30},
    {"gib", 1ULL << 30},
    {"t", 1ULL << 40},
    {"tib", 1ULL << 40},
    {"p", 1ULL << 50},
    {"pib", 1ULL << 50},
});

constexpr auto kDecimalSizeUnits = std::to_array<Unit>({
    {"kb", 1'000},
    {"mb", 1'000'000},
    {"gb", 1'000'000'000},
    {"tb", 1'000'000'000'000},
    {"pb", 1'000'000'000'000'000},
});

constexpr auto kTimeUnits = std::to_array<Unit>({
    {"ms", 1},
    {"s", 1000},
    {"sec", 1000},
    {"second", 1000},
    {"seconds", 1000},
    {"m", 60'000},
    {"min", 60'000},
    {"minute", 60'000},
    {"minutes", 60'000},
    {"h", 3'600'000},
    {"hour", 3'600'000},
    {"hours", 3'600'000},
});

// An array uses no more of a device.
constexpr std::uint64_t kMaxDeviceBytes = 1ULL << 50;

constexpr std::string_view kDigits = "0123456789";

struct Quantity {
  std::string_view number;
  std::string unit;
};

Quantity split_unit(std::string_view text) {
  text = trim(text);
  const std::size_t end = std::min(text.find_first_not_of("0123456789."), text.size());
  return {text.substr(0, end), keyword(text.substr(end))};
}

std::optional<std::uint64_t> whole_number(std::string_view digits) {
  std::uint64_t number = 0;
  const char* end = std::to_address(digits.end());
  const auto [stop, error] = std::from_chars(std::to_address(digits.begin()), end, number);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

// At most two decimals are taken, because "1.000" is a thousand in much of the world.
std::optional<std::uint64_t> scale(const Quantity& quantity, std::span<const Unit> units) {
  const auto unit = std::ranges::find(units, quantity.unit, &Unit::name);
  const std::size_t point = quantity.number.find('.');
  const auto whole = whole_number(quantity.number.substr(0, point));
  if (unit == units.end() || !whole || *whole >= (1ULL << 62) / unit->factor) return std::nullopt;
  if (point == std::string_view::npos) return *whole * unit->factor;

  const std::string_view decimals = quantity.number.substr(point + 1);
  const auto fraction = whole_number(decimals);
  if (!fraction || decimals.size() > 2 || unit->factor == 1) return std::nullopt;
  return *whole * unit->factor + *fraction * unit->factor / (decimals.size() == 1 ? 10 : 100);
}

tl::unexpected<Error> advise(std::string advice) {
  return failure(ErrorCode::invalid, std::move(advice));
}

}  // namespace

Result<std::uint64_t> parse_count(std::string_view text) {
  if (const auto number = whole_number(trim(text))) return *number;
  return advise(trim(text).find_first_not_of(kDigits) == std::string_view::npos
                    ? "the number is too large"
                    : "write a whole number in plain digits, without separators");
}

Result<std::uint64_t> parse_percent(std::string_view text) {
  const Quantity quantity = split_unit(text);
  const auto number = whole_number(quantity.number);
  if (number && quantity.unit == "%") return *number;
  return advise("write a whole percentage with its sign, such as 10%");
}

Result<std::uint64_t> parse_size(std::string_view text) {
  const Quantity quantity = split_unit(text);
  if (const auto bytes = scale(quantity, kSizeUnits)) {
    const bool has_fraction = quantity.number.find('.') != std::string_view::npos;
    return has_fraction ? *bytes / 512 * 512 : *bytes;
  }
  if (const auto bytes = scale(quantity, kDecimalSizeUnits)) {
    return advise(fmt::format(
        "{0}B may count in thousands or in 1024s; write {2} for the first, or {1}{0}iB for the "
        "second",
        static_cast<char>(quantity.unit[0] - 'a' + 'A'), quantity.number, *bytes / 512 * 512));
  }
  return advise("write a size such as 4096, 64KiB or 1.5TiB, below 4096PiB");
}

Result<std::uint64_t> parse_drive_size(std::string_view text) {
  const auto decimal = scale(split_unit(text), kDecimalSizeUnits);
  const Result<std::uint64_t> bytes = decimal ? *decimal : parse_size(text);
  if (bytes && *bytes <= kMaxDeviceBytes) return *bytes;
  return advise("write a drive's size as its maker does, such as 960GB or 3.84TB, up to 1PiB");
}

Result<std::uint64_t> parse_rate(std::string_view text) {
  text = trim(text);
  if (keyword(text).ends_with("/s")) text.remove_suffix(2);
  if (text != "0" && split_unit(text).unit.empty()) {
    return advise("give the rate a unit, such as 50MiB/s");
  }
  if (scale(split_unit(text), kDecimalSizeUnits)) {
    return advise("write the rate in KiB, MiB or GiB, which count in 1024s, such as 50MiB/s");
  }
  return parse_size(text);
}

Result<std::chrono::milliseconds> parse_duration(std::string_view text) {
  if (trim(text) == "0") return std::chrono::milliseconds(0);
  if (const auto count = scale(split_unit(text), kTimeUnits)) {
    return std::chrono::milliseconds(*count);
  }
  return advise("write a time with its unit, such as 500ms, 30s, 5min or 1h");
}

Result<bool> parse_switch(std::string_view text) {
  const std::string word = keyword(text);
  if (word == "yes" || word == "true" || word == "on" || word == "1") return true;
  if (word == "no" || word == "false" || word == "off" || word == "0") return false;
  return advise("write yes or no");
}

Result<Scheme> parse_scheme(std::string_view text) {
  const std::string word = keyword(text);
  if (word == "elastic") return Scheme::elastic;
  if (word == "mirror") return Scheme::mirror;
  return advise("choose elastic or mirror");
}

}  // namespace eplog::config
