#include "sim/pattern.h"

#include <eplog/request.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <string_view>

namespace eplog::sim {
namespace {

using Words = std::array<Value, kSectorBytes / sizeof(Value)>;

// The generator of CRC32C, highest power first. Its 64th power has the same terms, 64 bits apart,
// so copies of any word in those places add nothing to a CRC.
constexpr std::uint64_t kCastagnoli = 0x1'1edc'6f41;

// The first word is always the value.
Words words_of(Value value, Texture texture) {
  Words words{value};
  if (texture == Texture::self_checksummed) {
    for (unsigned i = 1; i <= 32; ++i) words[i] = (kCastagnoli >> (32 - i) & 1U) * value;
  } else if (texture == Texture::dense) {
    for (unsigned i = 1; i < words.size(); ++i) words[i] = std::rotl(words[i - 1], 3);
  }
  return words;
}

Value hash_of(std::span<const std::byte> sector) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(sector.data()), sector.size()});
}

}  // namespace

void Pattern::paint(Value value, std::byte* sector) const {
  const auto quoted = quoted_.find(value);
  if (quoted != quoted_.end()) {
    std::ranges::copy(quoted->second, sector);
  } else {
    std::memcpy(sector, words_of(value, texture_).data(), kSectorBytes);
  }
}

std::vector<std::byte> Pattern::to_sectors(std::span<const Value> values) const {
  std::vector<std::byte> bytes(values.size() * kSectorBytes);
  for (std::size_t i = 0; i < values.size(); ++i) paint(values[i], &bytes[i * kSectorBytes]);
  return bytes;
}

std::optional<Value> Pattern::value_of(std::span<const std::byte> sector) const {
  Value value = 0;
  std::memcpy(&value, sector.data(), sizeof value);
  if (std::memcmp(sector.data(), words_of(value, texture_).data(), kSectorBytes) == 0) return value;
  const auto quoted = quoted_.find(hash_of(sector));
  if (quoted == quoted_.end() || !std::ranges::equal(quoted->second, sector)) return std::nullopt;
  return quoted->first;
}

Value Pattern::quote(std::span<const std::byte> sector) {
  if (const std::optional<Value> known = value_of(sector)) return *known;
  return quoted_.try_emplace(hash_of(sector), sector.begin(), sector.end()).first->first;
}

}  // namespace eplog::sim
