// Sector contents that a single number stands for, so that the model need not store bytes.
//
// Zero stands for a sector of zeros, and the OR of two numbers for the OR of their sectors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

namespace eplog::sim {

using Value = std::uint64_t;

enum class Texture : std::uint8_t {
  dense,
  // As with blocks that end in their own CRC32C, every chunk has the same one. So has all parity.
  self_checksummed,
  mostly_zeros,
};

class Pattern {
 public:
  explicit Pattern(Texture texture = Texture::dense) : texture_(texture) {}

  // One sector for each value.
  [[nodiscard]] std::vector<std::byte> to_sectors(std::span<const Value> values) const;
  // Empty if no value stands for these bytes.
  [[nodiscard]] std::optional<Value> value_of(std::span<const std::byte> sector) const;

  // Returns a value that stands for this very sector. The rule for OR does not hold for it.
  Value quote(std::span<const std::byte> sector);

 private:
  void paint(Value value, std::byte* sector) const;

  Texture texture_;
  std::unordered_map<Value, std::vector<std::byte>> quoted_;
};

}  // namespace eplog::sim
