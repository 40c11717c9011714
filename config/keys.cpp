#include "config/keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <filesystem>
#include <numeric>

#include "config/values.h"

namespace eplog::config {
namespace {

using namespace std::chrono_literals;

template <typename Value, typename Field>
Result<> store(const Result<Value>& value, Field& field) {
  return value.map([&](Value parsed) { field = parsed; });
}

// `range` is the two limits, as a user would write them.
template <typename Value, typename Field>
Result<> store_within(const Result<Value>& value, std::type_identity_t<Value> lowest,
                      std::type_identity_t<Value> highest, std::string_view range, Field& field) {
  if (!value) return failure(value.error());
  if (*value < lowest || *value > highest) {
    return failure(ErrorCode::invalid, fmt::format("choose a value from {}", range));
  }
  field = static_cast<Field>(*value);
  return {};
}

Result<> require(bool condition, std::string advice) {
  if (condition) return {};
  return failure(ErrorCode::invalid, std::move(advice));
}

// ".." stays, since what it leads to depends on symbolic links.
std::string beside_config(const Config& config, std::string_view path) {
  std::filesystem::path result;
  for (const auto& part : std::filesystem::path(config.path).parent_path() / path) {
    if (part != ".") result /= part;
  }
  return result;
}

Result<> set_name(const Entry& entry, Config& config) {
  const auto is_alphanumeric = [](char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
  };
  const auto is_allowed = [&](char c) {
    return is_alphanumeric(c) || c == '.' || c == '_' || c == '-';
  };
  config.array.name = entry.value;
  return require(entry.value.size() <= kMaxNameBytes && is_alphanumeric(entry.value.front()) &&
                     std::ranges::all_of(entry.value, is_allowed),
                 fmt::format("use up to {} letters, digits, '.', '_' and '-', starting with a "
                             "letter or digit",
                             kMaxNameBytes));
}

Result<> set_parity(const Entry& entry, Config& config) {
  return store_within(parse_count(entry.value), 1, kMaxParity, "1 to 4", config.array.parity);
}

Result<> set_size(const Entry& entry, Config& config) {
  return parse_size(entry.value).and_then([&](std::uint64_t bytes) {
    config.array.size_bytes = bytes;
    return require(bytes > 0 && bytes % 512 == 0,
                   "give a multiple of 512 bytes, or leave the key out for all that fits");
  });
}

Result<> set_chunk_size(const Entry& entry, Config& config) {
  return parse_size(entry.value).and_then([&](std::uint64_t bytes) {
    config.array.chunk_bytes = static_cast<std::uint32_t>(bytes);
    return require(std::has_single_bit(bytes) && bytes >= kMinChunkBytes && bytes <= kMaxChunkBytes,
                   "choose 4KiB, 8KiB, 16KiB, 32KiB or 64KiB");
  });
}

Result<> set_spare_space(const Entry& entry, Config& config) {
  return store_within(parse_percent(entry.value), 1, kMaxSparePercent, "1% to 90%",
                      config.array.spare_percent.emplace());
}

Result<> set_member_timeout(const Entry& entry, Config& config) {
  return store_within(parse_duration(entry.value), 100ms, 1h, "100ms to 1h",
                      config.array.member_timeout);
}

Result<> set_discard(const Entry& entry, Config& config) {
  return store(parse_switch(entry.value), config.array.discard);
}

Result<> set_memory_limit(const Entry& entry, Config& config) {
  return store(parse_size(entry.value), config.array.memory_limit_bytes);
}

Result<> set_scheme(const Entry& entry, Config& config) {
  return store(parse_scheme(entry.value), config.array.scheme);
}

Result<> set_parity_shares(const Entry& entry, Config& config) {
  constexpr std::string_view kSeparators = " \t,%";
  std::vector<unsigned>& shares = config.array.parity_shares;
  for (std::string_view rest = entry.value;
       rest.find_first_not_of(kSeparators) != std::string_view::npos;) {
    rest.remove_prefix(rest.find_first_not_of(kSeparators));
    const std::string_view word = rest.substr(0, rest.find_first_of(kSeparators));
    rest.remove_prefix(word.size());
    const auto share = parse_count(word);
    if (!share || *share > 100) {
      return failure(ErrorCode::invalid, "give a whole percentage for each SSD, such as 82 6 6 6");
    }
    shares.push_back(static_cast<unsigned>(*share));
  }
  return require(std::accumulate(shares.begin(), shares.end(), 0U) == 100,
                 "make them add up to 100");
}

Result<> set_dedup(const Entry& entry, Config& config) {
  return store(parse_switch(entry.value), config.array.dedup.enabled);
}

Result<> set_dedup_memory(const Entry& entry, Config& config) {
  return store_within(parse_size(entry.value), kMinDedupIndexBytes, kMaxDedupIndexBytes,
                      "4KiB to 16GiB", config.array.dedup.index_bytes);
}

Result<> set_overcommit(const Entry& entry, Config& config) {
  return store(parse_switch(entry.value), config.array.dedup.overcommit);
}

Result<> add_device(const Entry& entry, Config& config) {
  const std::string path = beside_config(config, entry.value);
  config.device_lines.push_back(
      {entry.line_number, entry.section == "log", entry.key == "spare", path, {path}});
  return require(config.device_lines.size() <= kMaxListedDevices,
                 fmt::format("list at most {} devices", kMaxListedDevices));
}

Result<> set_write_count(const Entry& entry, Config& config) {
  return store(parse_count(entry.value), config.array.commit.write_count);
}

Result<> set_idle(const Entry& entry, Config& config) {
  return store_within(parse_duration(entry.value), 0ms, 8760h, "0 to 8760h",
                      config.array.commit.idle);
}

Result<> set_cache_mode(const Entry& entry, Config& config) {
  const std::string word = keyword(entry.value);
  CacheMode& mode = config.array.cache.mode;
  if (word == "write_through" || word == "writethrough") {
    mode = CacheMode::write_through;
  } else if (word == "write_back" || word == "writeback") {
    mode = CacheMode::write_back;
  } else if (word == "buffered") {
    mode = CacheMode::buffered;
  } else {
    return failure(ErrorCode::invalid, "choose write-through, write-back or buffered");
  }
  return {};
}

Result<> set_flush(const Entry& entry, Config& config) {
  const std::string word = keyword(entry.value);
  if (word != "full" && word != "fast") return failure(ErrorCode::invalid, "choose full or fast");
  config.array.cache.flush = word == "fast" ? FlushMode::fast : FlushMode::full;
  return {};
}

Result<> set_buffer_size(const Entry& entry, Config& config) {
  return store_within(parse_size(entry.value), kMaxChunkBytes, kMaxBufferBytes, "64KiB to 16MiB",
                      config.array.cache.buffer_bytes);
}

Result<> set_map_size(const Entry& entry, Config& config) {
  return store(parse_size(entry.value), config.array.cache.map_bytes);
}

Result<> set_buffer_age(const Entry& entry, Config& config) {
  return store_within(parse_duration(entry.value), 1ms, kMaxBufferAge, "1ms to 10s",
                      config.array.cache.buffer_age);
}

Result<> set_min_rate(const Entry& entry, Config& config) {
  return parse_rate(entry.value).and_then([&](std::uint64_t rate) {
    config.array.repair.min_rate = rate;
    return require(rate > 0, "give a rate above 0, or a rebuild might never end");
  });
}

Result<> set_max_rate(const Entry& entry, Config& config) {
  return store(parse_rate(entry.value), config.array.repair.max_rate);
}

Result<> set_event_program(const Entry& entry, Config& config) {
  config.event_program = beside_config(config, entry.value);
  return {};
}

constexpr auto kKeys = std::to_array<Key>({
    {"array", "name", set_name, Occurs::exactly_once},
    {"array", "parity", set_parity, Occurs::exactly_once},
    {"array", "size", set_size},
    {"array", "chunk_size", set_chunk_size},
    {"array", "spare", set_spare_space},
    {"array", "member_timeout", set_member_timeout},
    {"array", "discard", set_discard},
    {"array", "memory_limit", set_memory_limit},
    {"array", "scheme", set_scheme},
    {"array", "parity_shares", set_parity_shares},
    {"array", "dedup", set_dedup},
    {"array", "dedup_memory", set_dedup_memory},
    {"array", "overcommit", set_overcommit},
    {"ssd", "device", add_device, Occurs::any_number},
    {"ssd", "spare", add_device, Occurs::any_number},
    {"log", "device", add_device, Occurs::any_number},
    {"log", "spare", add_device, Occurs::any_number},
    {"commit", "write_count", set_write_count},
    {"commit", "idle", set_idle},
    {"cache", "mode", set_cache_mode},
    {"cache", "flush", set_flush},
    {"cache", "buffer_size", set_buffer_size},
    {"cache", "buffer_age", set_buffer_age},
    {"cache", "map_size", set_map_size},
    {"repair", "min_rate", set_min_rate},
    {"repair", "max_rate", set_max_rate},
    {"events", "program", set_event_program},
});

void append_listed(std::string& list, std::string_view word) {
  if (list.ends_with(word)) return;
  list += list.empty() ? "" : ", ";
  list += word;
}

}  // namespace

std::span<const Key> all_keys() { return kKeys; }

Result<const Key*> find_key(std::string_view section, std::string_view name) {
  std::string sections;
  std::string siblings;  // The keys of `section`.
  std::string homes;     // The sections that have a key `name`.
  for (const Key& key : kKeys) {
    if (key.section == section && key.name == name) return &key;
    const std::string heading = fmt::format("[{}]", key.section);
    append_listed(sections, heading);
    if (key.section == section) append_listed(siblings, key.name);
    if (key.name == name) append_listed(homes, heading);
  }
  if (siblings.empty() && !section.empty()) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}' is in the unknown section [{}]; the sections are {}", name,
                               section, sections));
  }
  if (!homes.empty()) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}' is out of place; move it under {}", name, homes));
  }
  if (section.empty()) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}' stands before any section; start with [array]", name));
  }
  return failure(ErrorCode::invalid,
                 fmt::format("unknown key '{}'; the keys of [{}] are {}", name, section, siblings));
}

}  // namespace eplog::config
