// The writes between two commits: every version that they made, and what protects it meanwhile.
//
// A superseded version stays, because the other chunks of its log stripe are decoded with it.
#pragma once

#include <eplog/async/buffer.h>
#include <tsl/robin_map.h>
#include <tsl/robin_set.h>

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "format/record.h"
#include "map/placement.h"

namespace eplog {

// One version of one position of a stripe.
struct Version {
  static constexpr std::uint32_t kNoGroup = UINT32_MAX;
  static constexpr std::uint32_t kNone = UINT32_MAX;

  StripeNumber stripe;
  Entry entry;
  Buffer data;  // While its write is in flight, and while no SSD holds it.
  std::uint32_t group = kNoGroup;
  std::uint32_t next = kNone;  // In its stripe's list of newest versions, while it is one of them.
  std::uint8_t position = 0;
  MemberIndex ssd;
  bool is_cached = false;  // It is mirrored, and counts among its epoch's cached chunks.

  [[nodiscard]] bool is_zeros() const { return !data && entry.slot == kUnmappedSlot; }
  [[nodiscard]] bool is_unmapped() const { return !data && entry == Entry{}; }
};

// Consecutive versions that are coded together.
struct Group {
  enum class Kind : std::uint8_t {
    log_stripe,
    mirror,       // One chunk, copied to every log device.
    full_stripe,  // All n positions, parity included.
  };

  LogPosition log_chunk;
  std::array<Checksum, kMaxLogs> log_checksums{};
  std::uint32_t first = 0;
  std::uint8_t count = 0;
  Kind kind = Kind::log_stripe;
};

// A stripe whose parity the epoch's commit must bring up to date.
struct DirtyStripe {
  std::uint32_t reserved = 0;             // The SSDs on which a slot is reserved for that.
  std::uint32_t changed = 0;              // The positions of data that have a version in the epoch.
  std::uint32_t newest = Version::kNone;  // Starts a list with the newest version of each.
  Shift shift;                            // The placement that it will have afterwards.
  bool recompute = false;                 // Its present parity is not to be built upon.

  // Returns whether there was one.
  bool end_reservation(MemberIndex ssd) {
    const bool had_one = (reserved & bit(ssd)) != 0;
    reserved &= ~static_cast<std::uint32_t>(bit(ssd));
    return had_one;
  }
};

// Where one record's header is.
struct HeaderPlace {
  LogPosition position;
  std::uint32_t bytes = 0;
};

class Epoch {
 public:
  Epoch(const Geometry& geometry, const Placement& placement)
      : geometry_(geometry), placement_(placement) {}

  // Clears a batch's runs, and appends its versions: first the logged chunks, then the full
  // stripes, then the zeros. Without `in_log`, the record was never appended, and its log
  // stripes protect nothing.
  void add(const Record& record, bool in_log);
  DirtyStripe& touch(StripeNumber stripe, Shift shift);

  // The newest version of a chunk, or null.
  [[nodiscard]] const Version* find(ChunkNumber chunk) const;
  // The same for each chunk of a stripe, by position.
  [[nodiscard]] std::array<const Version*, kMaxSsds> newest(const DirtyStripe& stripe) const;
  [[nodiscard]] bool is_newest(const Version& version) const;
  // The group's record, if it is one of those in `unflushed`.
  [[nodiscard]] std::optional<Sequence> unflushed_record(const Group& group) const;
  [[nodiscard]] const DirtyStripe* find(StripeNumber stripe) const {
    const auto found = dirty_.find(stripe);
    return found != dirty_.end() ? &found->second : nullptr;
  }
  DirtyStripe& dirty(StripeNumber stripe) { return dirty_.at(stripe); }
  // None of these stripes is dirty before the one that this returns. That may be their end.
  [[nodiscard]] StripeNumber next_maybe_dirty(StripeRun stripes) const;
  [[nodiscard]] std::vector<StripeNumber> dirty_in_order() const;

  // A version's data stays in RAM for one of two reasons. It is held until the commit if there is
  // no other way to it. That of a mirrored one is cached, until it is superseded or evicted.
  void hold(const Version& version) { held_bytes_ += version.data.size(); }
  void let_go(Version& held) {
    held_bytes_ -= std::exchange(held.data, {}) ? geometry_.chunk_bytes : 0;
  }
  void cache(std::uint32_t version);
  // These two leave it its data. evict() returns the one that has been cached longest.
  void uncache(Version& version) {
    cached_chunks_ -= std::exchange(version.is_cached, false) ? 1 : 0;
  }
  std::uint32_t evict();
  [[nodiscard]] std::uint64_t held_bytes() const { return held_bytes_; }
  [[nodiscard]] std::uint64_t cached_chunks() const { return cached_chunks_; }

  // The end of the cleared run that the stripe is in, or else the stripe itself.
  [[nodiscard]] StripeNumber past_cleared(StripeNumber stripe) const;
  [[nodiscard]] std::vector<StripeRun> cleared_in_order() const;

  [[nodiscard]] std::uint64_t written_chunks() const { return chunks_; }  // Each counts once.
  [[nodiscard]] std::uint64_t chunks() const {
    return chunks_ + cleared_stripes_ * geometry_.data_chunks();
  }
  // Whether nearly every version has a stripe to itself. Waiting then saves next to no parity.
  [[nodiscard]] bool is_scattered() const { return 23 * versions.size() <= 24 * dirty_.size(); }
  [[nodiscard]] bool empty() const { return dirty_.empty() && cleared_.empty(); }
  [[nodiscard]] bool has_batches() const { return !versions.empty() || !cleared_.empty(); }
  // What counts against the limit on uncommitted chunks. A dirty stripe costs its commit a few
  // reads and writes, even if it has only one version.
  [[nodiscard]] std::uint64_t weight() const {
    return std::max(versions.size(), 3 * dirty_.size()) + cleared_runs_;
  }
  [[nodiscard]] std::uint64_t memory_bytes() const;

  std::deque<Version> versions;  // Deques, so that pointers into them stay good.
  std::deque<Group> groups;
  std::deque<HeaderPlace> headers;
  // Replayed records past the durable mark, by their first version. The crash may have torn some of
  // their chunks, and so left the others with less protection than they should have.
  std::map<std::uint32_t, Sequence> unflushed;

  bool has_unmaps = false;
  std::uint64_t cleared_weight = 0;  // How many live stripes its commit may have to clear.
  std::uint64_t host_writes = 0;
  std::uint64_t log_reads = 0;  // Of mirrored chunks, for hosts.

 private:
  void clear(StripeRun stripes);
  void supersede(Version& version);
  void add_version(DirtyStripe& stripe, Version version);

  const Geometry& geometry_;
  const Placement& placement_;
  std::uint64_t chunks_ = 0;
  std::uint64_t held_bytes_ = 0;
  std::uint64_t cached_chunks_ = 0;
  std::deque<std::uint32_t> cache_order_;  // Oldest first, among some that have left.
  tsl::robin_map<StripeNumber, DirtyStripe, NumberHash> dirty_;
  // The first stripes of the small and of the large aligned ranges that have a dirty one.
  std::array<tsl::robin_set<StripeNumber, NumberHash>, 2> dirty_ranges_;
  std::map<StripeNumber, StripeNumber> cleared_;  // First and end. No two runs touch.
  std::uint64_t cleared_stripes_ = 0;
  std::uint64_t cleared_runs_ = 0;  // As they came.
};

}  // namespace eplog
