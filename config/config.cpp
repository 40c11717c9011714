#include "config/config.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "config/devices.h"
#include "config/encoding.h"
#include "config/ini.h"
#include "config/keys.h"

namespace eplog::config {
namespace {

// The line on which each key was first given.
using KeyLines = std::map<const Key*, unsigned>;

Result<> apply_entry(const Entry& entry, KeyLines& seen, Config& config) {
  const auto key = find_key(entry.section, entry.key);
  if (!key) return failure(key.error());
  const auto [first, fresh] = seen.emplace(*key, entry.line_number);
  if (!fresh && (*key)->occurs != Occurs::any_number) {
    return failure(ErrorCode::invalid, fmt::format("'{}' is also set on line {}; keep one of them",
                                                   entry.key, first->second));
  }
  if (trim(entry.value).empty()) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}' has no value; give it one, or remove the line", entry.key));
  }
  return (*key)->apply(entry, config).map_error([&](const Error& error) {
    return Error{error.code, fmt::format("{} = {}: {}", entry.key, entry.written, error.message)};
  });
}

// The rules that concern more than one line.
Result<> reconcile(const KeyLines& seen, Config& config) {
  for (const Key& key : all_keys()) {
    if (key.occurs == Occurs::exactly_once && !seen.contains(&key)) {
      return failure(ErrorCode::invalid, fmt::format("{}: '{}' is missing; add it under [{}]",
                                                     config.path, key.name, key.section));
    }
  }
  if (!seen.contains(*find_key("ssd", "device"))) {
    return failure(ErrorCode::invalid,
                   config.path + ": no SSD is listed; add `device = PATH` lines under [ssd]");
  }
  // The default min_rate just gives way, and is in force again once the cap is lifted.
  const RepairOptions& repair = config.array.repair;
  const auto min_rate = seen.find(*find_key("repair", "min_rate"));
  if (min_rate != seen.end() && repair.max_rate != 0 && repair.min_rate > repair.max_rate) {
    return failure_at(config.path, min_rate->second, "min_rate is above max_rate; lower it");
  }
  return collect_devices(config);
}

}  // namespace

Result<Config> parse(std::string_view bytes, const std::string& path) {
  if (bytes.size() > kMaxFileBytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("{} is larger than {} KiB; name the array's config file", path,
                               kMaxFileBytes >> 10));
  }
  const auto decoded = decode(bytes);
  if (!decoded) return failure(ErrorCode::invalid, path + ": " + decoded.error().message);
  const auto entries = scan(decoded->text, path);
  if (!entries) return failure(entries.error());

  Config config{.path = path};
  KeyLines seen;
  for (const Entry& entry : *entries) {
    if (const auto applied = apply_entry(entry, seen, config); !applied) {
      return failure_at(path, entry.line_number, applied.error().message);
    }
  }
  return reconcile(seen, config).map([&] { return std::move(config); });
}

Result<Config> interpret(const File& file) {
  auto config = parse(file.bytes, file.path);
  if (!config) return config;
  return expand_patterns(*config).and_then([&] { return std::move(config); });
}

Result<Config> load(const std::string& path) { return read_file(path).and_then(interpret); }

}  // namespace eplog::config
