#include "array/validation.h"

#include <eplog/provision.h>
#include <eplog/request.h>
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <numeric>

namespace eplog {
namespace {

constexpr std::size_t kMaxListedDevices = 128;

tl::unexpected<Error> invalid(std::string message) {
  return failure(ErrorCode::invalid, std::move(message));
}

bool is_valid_name(const std::string& name) {
  const auto is_alphanumeric = [](char c) {
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
  };
  return !name.empty() && name.size() <= kMaxNameBytes && is_alphanumeric(name[0]) &&
         std::ranges::all_of(
             name, [&](char c) { return is_alphanumeric(c) || c == '.' || c == '_' || c == '-'; });
}

// Caps the shares, and hands what was cut off, point by point, to the smallest.
std::vector<unsigned> nearest_shares(std::vector<unsigned> shares, unsigned cap) {
  for (unsigned& share : shares) share = std::min(share, cap);
  for (unsigned sum = std::accumulate(shares.begin(), shares.end(), 0U); sum < 100; ++sum) {
    ++*std::ranges::min_element(shares);
  }
  return shares;
}

Result<> validate_shares(const ArrayOptions& options) {
  const std::vector<unsigned>& shares = options.parity_shares;
  if (shares.empty()) return {};
  if (shares.size() != options.ssds.size()) {
    return invalid(fmt::format("parity_shares has {} numbers for {} SSDs; give one for each",
                               shares.size(), options.ssds.size()));
  }
  const std::uint64_t sum = std::accumulate(shares.begin(), shares.end(), std::uint64_t{0});
  if (sum != 100) return invalid(fmt::format("parity_shares add up to {}; make it 100", sum));
  const unsigned cap = 100 / options.parity;
  if (std::ranges::max(shares) <= cap) return {};
  return invalid(
      fmt::format("with parity = {} no SSD can hold more than {}% of the parity, since "
                  "it has one chunk of each stripe; the nearest parity_shares are {}",
                  options.parity, cap, fmt::join(nearest_shares(shares, cap), " ")));
}

Result<> validate_counts(const ArrayOptions& options) {
  const unsigned m = options.parity;
  if (m < 1 || m > kMaxParity) {
    return invalid(fmt::format("parity is {}; it must be 1 to {}", m, kMaxParity));
  }
  if (options.ssds.size() <= m || options.ssds.size() > kMaxSsds) {
    return invalid(fmt::format("parity = {} needs {} to {} SSDs, and {} are listed", m, m + 1,
                               kMaxSsds, options.ssds.size()));
  }
  const std::size_t logs = options.logs.size();
  if (options.scheme == Scheme::mirror && logs != m + 1) {
    return invalid(
        fmt::format("scheme = mirror with parity = {} needs {} log devices, and {} are "
                    "listed",
                    m, m + 1, logs));
  }
  if (logs != 0 && logs != m && logs != m + 1) {
    return invalid(fmt::format(
        "parity = {} needs {} log devices, or {}, or none, and {} are listed", m, m, m + 1, logs));
  }
  return {};
}

template <typename Value>
Result<> match(const char* key, const Value& given, const Value& actual) {
  if (given == actual) return {};
  return invalid(
      fmt::format("{} is given as {}, but the array was created with {}, and that "
                  "cannot be changed; put it back",
                  key, given, actual));
}

std::string name_of(bool flag) { return flag ? "yes" : "no"; }
std::string name_of(Scheme scheme) { return scheme == Scheme::mirror ? "mirror" : "elastic"; }

Result<> validate_flush(const ArrayOptions& options, Scheme scheme) {
  if (options.cache.flush == FlushMode::full || scheme == Scheme::elastic) return {};
  return invalid("flush = fast needs scheme = elastic: a mirrored write is on no SSD");
}

}  // namespace

Result<> validate_policies(const ArrayOptions& options) {
  using std::chrono::milliseconds;
  if (!is_valid_name(options.name)) {
    return invalid(
        fmt::format("the name must be 1 to {} letters, digits, '.', '_' or '-', and "
                    "start with a letter or a digit",
                    kMaxNameBytes));
  }
  if (options.ssds.size() + options.logs.size() + options.spare_ssds.size() +
          options.spare_logs.size() >
      kMaxListedDevices) {
    return invalid(fmt::format("more than {} devices are listed", kMaxListedDevices));
  }
  if (options.cache.buffer_bytes == 0 || options.cache.buffer_bytes > kMaxBufferBytes) {
    return invalid(fmt::format("the buffer size must be 1 to {} bytes", kMaxBufferBytes));
  }
  if (options.cache.buffer_age <= milliseconds(0) || options.cache.buffer_age > kMaxBufferAge) {
    return invalid(
        fmt::format("the buffer age must be above 0 and at most {} s", kMaxBufferAge.count()));
  }
  if (options.member_timeout <= milliseconds(0) || options.member_timeout > std::chrono::hours(1)) {
    return invalid("the member timeout must be above 0 and at most an hour");
  }
  if (options.commit.idle < milliseconds(0) || options.commit.idle > std::chrono::years(1)) {
    return invalid("the idle time must be 0 to a year");
  }
  if (options.dedup.index_bytes < kMinDedupIndexBytes ||
      options.dedup.index_bytes > kMaxDedupIndexBytes) {
    return invalid(fmt::format("dedup_memory must be {} KiB to {} GiB", kMinDedupIndexBytes >> 10U,
                               kMaxDedupIndexBytes >> 30U));
  }
  if (options.dedup.fingerprint_bits < 1 || options.dedup.fingerprint_bits > 64) {
    return invalid("a fingerprint must have 1 to 64 bits");
  }
  return {};
}

Result<> validate(const ArrayOptions& options) {
  const std::uint32_t chunk_bytes = options.chunk_bytes.value_or(kMinChunkBytes);
  const unsigned spare_percent = options.spare_percent.value_or(kDefaultSparePercent);
  const std::uint64_t size_bytes = options.size_bytes.value_or(kSectorBytes);
  if (!std::has_single_bit(chunk_bytes) || chunk_bytes < kMinChunkBytes ||
      chunk_bytes > kMaxChunkBytes) {
    return invalid(
        fmt::format("the chunk size is {} bytes; it must be 4, 8, 16, 32 or 64 KiB", chunk_bytes));
  }
  if (spare_percent < 1 || spare_percent > kMaxSparePercent) {
    return invalid(
        fmt::format("the spare is {}%; it must be 1% to {}%", spare_percent, kMaxSparePercent));
  }
  if (size_bytes == 0 || size_bytes % kSectorBytes != 0) {
    return invalid(fmt::format("the size is {} bytes; it must be a multiple of {}, and not 0",
                               size_bytes, kSectorBytes));
  }
  if (options.dedup.overcommit && !options.dedup.enabled.value_or(false)) {
    return invalid("overcommit = yes needs dedup = yes");
  }
  return validate_policies(options)
      .and_then([&] { return validate_flush(options, options.scheme.value_or(Scheme::elastic)); })
      .and_then([&] { return validate_counts(options); })
      .and_then([&] { return validate_shares(options); });
}

Result<> validate(const ArrayOptions& options, const Identity& array) {
  const bool dedup = array.contents == Contents::deduplicated_lun;
  const std::string actual_shares = array.parity_shares.empty()
                                        ? "even shares"
                                        : fmt::to_string(fmt::join(array.parity_shares, " "));
  const std::string given_shares = options.parity_shares.empty()
                                       ? actual_shares
                                       : fmt::to_string(fmt::join(options.parity_shares, " "));
  for (const Result<>& result : {
           validate_policies(options),
           match("name", options.name, array.name),
           match("parity", options.parity != 0 ? options.parity : array.parity, array.parity),
           match("size", options.size_bytes.value_or(array.size_bytes), array.size_bytes),
           match("dedup", name_of(options.dedup.enabled.value_or(dedup)), name_of(dedup)),
           match("chunk_size", options.chunk_bytes.value_or(array.chunk_bytes), array.chunk_bytes),
           match("spare", options.spare_percent.value_or(array.spare_percent), array.spare_percent),
           match("scheme", name_of(options.scheme.value_or(array.scheme)), name_of(array.scheme)),
           match("parity_shares", given_shares, actual_shares),
           validate_flush(options, array.scheme),
       }) {
    if (!result) return result;
  }
  return {};
}

}  // namespace eplog
