// The metadata cache: the addresses of the keys in most use, by Megiddo and Modha's Adaptive
// Replacement Cache.
//
// Keys seen once and keys seen again have a list each, and each list remembers the keys that it
// evicted as ghosts. A ghost that comes back wins its list more of the cache.
#pragma once

#include <array>
#include <cstdint>
#include <list>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

namespace eplog::kv {

class ArcCache {
 public:
  // It keeps up to as many ghosts besides.
  explicit ArcCache(std::size_t capacity) : capacity_(capacity) {}

  [[nodiscard]] std::optional<std::uint64_t> peek(std::string_view key) const;
  // Counts one use of the key, and caches it.
  void use(std::string_view key, std::uint64_t address);
  void erase(std::string_view key);
  void clear() { *this = ArcCache(capacity_); }

  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  // The most that using the key can add to that.
  [[nodiscard]] std::uint64_t growth_bytes(std::string_view key) const {
    return capacity_ == 0 || index_.contains(key) ? 0 : entry_bytes(key);
  }

 private:
  enum Shelf : std::uint8_t { recent, frequent, recent_ghosts, frequent_ghosts };

  struct Entry {
    std::string key;
    std::uint64_t address;
    Shelf shelf;
  };
  using Position = std::list<Entry>::iterator;

  // With its two nodes, and what the allocator adds.
  static std::uint64_t entry_bytes(std::string_view key) { return key.size() + 176; }
  [[nodiscard]] std::size_t size(Shelf shelf) const { return shelves_[shelf].size(); }
  Position oldest(Shelf shelf) { return shelves_[shelf].begin(); }
  void move(Position entry, Shelf to);
  void drop(Position entry);
  void adapt(Shelf ghosts);
  void make_room(bool for_frequent_ghost);

  std::size_t capacity_;
  std::size_t recent_target_ = 0;
  std::uint64_t bytes_ = 0;
  std::array<std::list<Entry>, 4> shelves_;               // Oldest first.
  std::unordered_map<std::string_view, Position> index_;  // The views are of the entries' keys.
};

}  // namespace eplog::kv
