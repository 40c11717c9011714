// Owns the knowledge of where each chunk is. From new to old, its newest version may be in:
//
//   the open batch    in RAM, not yet sent to any device
//   the active epoch  written since the last freeze
//   the frozen epoch  being committed
//   the map           committed
//
// Each of the first three may also have cleared its stripe, which hides all that is older.
//
// A caller first pins the stripes that it needs, which may wait, and then looks them up without
// waiting. The batcher may change the active epoch, and the commit the frozen one.
//
// Waits for: the map's leaves; and holders of versions, before their slots are freed.
// Wakes: grew(), when the active epoch takes a batch, a host's write or a read from the log.
#pragma once

#include <eplog/async/signal.h>
#include <tsl/robin_map.h>

#include <memory>
#include <optional>

#include "io/limits.h"
#include "map/epoch.h"
#include "map/paged_map.h"
#include "map/placement.h"
#include "map/slot_runs.h"
#include "map/space.h"

namespace eplog {

// A version, and the epoch whose group protects it; null if its stripe in the map does.
struct Source {
  Version version;
  const Epoch* epoch = nullptr;
};

struct StagedChunk {
  ChunkNumber chunk;
  Buffer data;                       // Null for zeros.
  bool zeroed = false;               // It is zeros, and stays mapped.
  bool streamed = false;             // It came in a long write.
  std::optional<Checksum> checksum;  // If it is known already.
};

struct OpenBatch {
  std::vector<StripeRun> cleared;
  std::vector<StagedChunk> chunks;  // Ascending, and newer than what is cleared.
};

class Directory;

// The right to look up some stripes. The answers change with writes and commits.
class PinnedStripes {
 public:
  PinnedStripes() = default;  // None.

  [[nodiscard]] Source locate(ChunkNumber chunk) const;
  [[nodiscard]] Version committed(StripeNumber stripe, unsigned position) const;
  [[nodiscard]] StripeUpdate committed(StripeNumber stripe) const;  // What is not unmapped.
  // Whether the map has this version's place. The kind of its checksum may have changed.
  [[nodiscard]] bool is_committed(const Version& version) const;

 private:
  friend Directory;

  PinnedStripes(const Directory& directory, PagedMap::Pins pins)
      : directory_(&directory), pins_(std::move(pins)) {}

  const Directory* directory_ = nullptr;
  PagedMap::Pins pins_;
};

class Directory {
 public:
  Directory(Loop& loop, const Geometry& geometry, const Limits& limits, const Placement& placement,
            Space& space, PagedMap& map, Shift shift);

  // The stripes are ascending, and so few that their leaves can be in RAM together.
  Task<PinnedStripes> pin(StripeRun stripes, Use use = Use::host) const;
  Task<PinnedStripes> pin(std::span<const StripeNumber> stripes, Use use) const;
  // While this is held, no slot, log space or epoch that could be located since is reused.
  [[nodiscard]] Gate::Pass hold_versions() { return holders_.enter(); }
  // How far from the first of these chunks all are mapped, or all are not. It may stop short.
  Task<ChunkNumber> skip(ChunkRun chunks, bool mapped) const;

  // What can be known without a pin.
  [[nodiscard]] const PagedMap& map() const { return map_; }
  [[nodiscard]] const Epoch& active() const { return *active_; }
  [[nodiscard]] const Epoch* frozen() const { return frozen_.get(); }  // Null between commits.
  [[nodiscard]] std::uint64_t freezes() const { return freezes_; }
  [[nodiscard]] std::uint64_t open_chunks() const { return staged_.size() + cleared_.size(); }
  [[nodiscard]] std::uint64_t open_data_chunks() const { return open_data_chunks_; }
  [[nodiscard]] std::uint64_t open_cleared_runs() const { return cleared_.size(); }
  [[nodiscard]] bool written_since_freeze(ChunkNumber chunk) const;
  // Nothing if that would mean waiting, if its parity is lost, or if a commit may be giving it up.
  [[nodiscard]] std::optional<Source> peek_protected(ChunkNumber chunk) const;
  // Whether the stripe is known to hold nothing.
  [[nodiscard]] bool is_blank(StripeNumber stripe) const;
  // Those of the chunks that are lost if their leaf is: RAM knows nothing better of them.
  [[nodiscard]] std::vector<ChunkNumber> lost_with_leaf(ChunkRun chunks) const;
  [[nodiscard]] std::uint64_t uncommitted_chunks() const;
  [[nodiscard]] std::uint64_t memory_bytes() const;
  [[nodiscard]] const Signal& grew() const { return grew_; }

  // For new writes. It changes only while the open batch is empty.
  [[nodiscard]] Shift shift() const { return shift_; }
  void set_shift(Shift shift);

  // Puts a chunk into the open batch, and reserves the slots that it and its commit will need.
  // These two look at the pinned stripe only if the parity shares are uneven.
  void stage(const PinnedStripes& pinned, StagedChunk contents);
  // Marks a stripe for the next commit, and reserves the slots for that.
  DirtyStripe& reserve_commit(const PinnedStripes& pinned, StripeNumber stripe);
  // Unmaps whole stripes in the open batch. That takes no slot.
  void stage_clearing(StripeRun stripes);
  // Empties the open batch. Before any co_await, its contents must come back through add().
  OpenBatch take_open_batch();
  [[nodiscard]] DirtyStripe& dirty(StripeNumber stripe) { return active_->dirty(stripe); }
  // Appends a batch to the active epoch, and returns that.
  Epoch& add(const Record& record, bool in_log);
  void count_host_write();
  void count_log_read(const Source& source);

  // A commit: freeze(), commit() for the cleared runs and then for each dirty stripe,
  // settle_slots(), a durable checkpoint, release_frozen().
  Epoch& freeze();
  void commit(const PinnedStripes& pinned, StripeRun cleared);
  void commit(const PinnedStripes& pinned, const StripeUpdate& update);
  // Completes and sorts slot_changes().
  Task<> settle_slots();
  [[nodiscard]] std::span<const SlotChanges> slot_changes() const { return slot_changes_; }
  // The slots that the map names, for a checkpoint.
  [[nodiscard]] std::vector<SectionBits> mapped_slots(std::span<const Section> sections) const;
  // Forgets the frozen epoch and, once nobody holds them, frees the versions that the map lacks.
  Task<> release_frozen();

  // Reads the whole map, corrects its counts, and claims in `named` every slot that it names.
  struct Survey {
    bool counts_were_right = true;
    bool names_a_slot_twice = false;
  };
  Task<Survey> survey(Space& named);
  // Replaces CRCs in the map with keyed checksums of the same chunks. It is a committer's job.
  void rekey(const PinnedStripes& pinned, const StripeUpdate& keyed);

 private:
  friend PinnedStripes;

  using StagedChunks = tsl::robin_map<ChunkNumber, StagedChunk, NumberHash>;

  [[nodiscard]] std::optional<Source> locate_uncommitted(ChunkNumber chunk) const;
  [[nodiscard]] StripeNumber next_maybe_mapped(StripeRun stripes) const;
  [[nodiscard]] bool placed_by_another_shift(const PinnedStripes& pinned,
                                             StripeNumber stripe) const;
  [[nodiscard]] Version committed(const Leaf& leaf, StripeNumber stripe, unsigned position) const;
  void drop(const PinnedStripes& pinned, StripeNumber stripe, Mask positions);
  Task<> drop_unnamed_slots();

  Loop& loop_;
  const Geometry& geometry_;
  const Limits& limits_;
  const Placement& placement_;
  Space& space_;
  PagedMap& map_;
  Shift shift_;
  std::vector<StripeRun> cleared_;  // The open batch.
  StagedChunks staged_;
  std::uint64_t open_data_chunks_ = 0;  // Those in it that are not zeros.
  std::unique_ptr<Epoch> active_;
  std::unique_ptr<Epoch> frozen_;
  std::uint64_t freezes_ = 0;
  std::vector<SlotChanges> slot_changes_;  // By SSD, of the commit under way.
  Generations holders_;
  Signal grew_;
};

}  // namespace eplog
