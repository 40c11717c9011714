// The leaves of the map that are in RAM, each with its waiting changes applied. None is ever dirty,
// so any that is not pinned can be dropped. Those that only a commit or a repair has used go
// first. The others stand in line, and one that a host has used meanwhile goes to the back again.
#pragma once

#include <tsl/robin_map.h>

#include <list>
#include <memory>
#include <vector>

#include "format/page.h"
#include "io/recycled_vector.h"

namespace eplog {

enum class Use : std::uint8_t {
  host,
  background,
  change,  // For the committer's jobs. A leaf that is lost gets another try, and is then given up.
};

struct CachedLeaf {
  enum class State : std::uint8_t {
    unread,
    loading,
    ready,
    lost,  // Its rows say that the chunks are lost. The next to pin it afresh tries again.
  };

  LeafNumber number;
  std::unique_ptr<Leaf> rows;  // Null if it maps nothing.
  std::uint32_t pins = 0;
  State state = State::unread;
  bool is_hot = false;     // A host has used it...
  bool is_recent = false;  // ...since it last went to the back.
};

class LeafCache {
  using Leaves = std::list<CachedLeaf>;

 public:
  // Keeps some leaves in the cache, however full that is.
  class Pins {
   public:
    Pins() = default;
    Pins(LeafCache& cache, Use use) : cache_(&cache), use_(use) {}
    Pins(Pins&&) noexcept = default;
    Pins& operator=(Pins&& other) noexcept;
    ~Pins();

    // In ascending order.
    CachedLeaf& add(LeafNumber number);
    [[nodiscard]] CachedLeaf& operator[](LeafNumber number) const;
    [[nodiscard]] std::span<const Leaves::iterator> leaves() const { return leaves_; }

   private:
    LeafCache* cache_ = nullptr;
    Use use_ = Use::host;
    RecycledVector<Leaves::iterator> leaves_;
  };

  static constexpr std::uint64_t kBytesPerLeaf = sizeof(Leaf) + 128;

  void set_capacity(std::uint64_t bytes) { capacity_ = bytes / kBytesPerLeaf; }
  [[nodiscard]] const CachedLeaf* peek(LeafNumber number) const;
  [[nodiscard]] bool has_room() const { return by_number_.size() < capacity_; }
  [[nodiscard]] std::uint64_t memory_bytes() const { return by_number_.size() * kBytesPerLeaf; }

 private:
  Leaves::iterator pin(LeafNumber number, Use use);
  void unpin(Leaves::iterator leaf);
  void evict();

  std::uint64_t capacity_ = 0;
  std::uint64_t pinned_leaves_ = 0;
  Leaves leaves_;  // The next to go comes first.
  tsl::robin_map<LeafNumber, Leaves::iterator, NumberHash> by_number_;
};

}  // namespace eplog
