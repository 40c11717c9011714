// Finds pairs by the hash of their key, in 16 bytes each. It holds no key, so what it finds must be
// checked against the pair itself.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "pair_format.h"

namespace eplog::kv {

inline constexpr unsigned kAddressBits = 44;
inline constexpr unsigned kHashBits = 63;
// What the table needs while it grows, and as much again for the gaps between pairs.
inline constexpr std::uint64_t kMemoryBytesPerKey = 128;

class LocationTable {
 public:
  // A secret seed keeps users from choosing keys that collide. Tests force that with fewer bits.
  LocationTable(std::uint64_t seed, unsigned hash_bits);
  ~LocationTable();

  [[nodiscard]] std::uint64_t hash(std::string_view key) const;
  [[nodiscard]] std::vector<Place> find(std::uint64_t hash) const;
  void insert(std::uint64_t hash, const Place& place);
  void erase(std::uint64_t hash, const Place& place);

  [[nodiscard]] std::uint64_t pairs() const { return pairs_; }
  [[nodiscard]] std::uint64_t sectors() const { return sectors_; }

 private:
  struct Cuckoo;

  [[nodiscard]] Place unpack(std::uint64_t packed) const;

  std::uint64_t seed_;
  unsigned hash_bits_;
  std::unique_ptr<Cuckoo> cuckoo_;  // From a hash to a pair's first run, packed.
  std::unordered_multimap<std::uint64_t, std::uint64_t> collided_;  // More pairs of those hashes.
  std::unordered_map<std::uint64_t, Place> scattered_;  // By address, those with several runs.
  std::uint64_t pairs_ = 0;
  std::uint64_t sectors_ = 0;
};

}  // namespace eplog::kv
