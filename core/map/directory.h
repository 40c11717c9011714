// Owns the knowledge of where each chunk is. From new to old, its newest version may be in:
//
//   the open batch    in RAM, not yet sent to any device
//   the active epoch  written since the last freeze
//   the frozen epoch  being committed
//   the map           committed
//
// A caller first pins the stripes that it needs, which may wait, and then looks them up without
// waiting. The batcher may change the active epoch, and the commit the frozen one.
//
// Waits for: holders of versions, before their slots are freed.
// Wakes: grew(), when the active epoch takes a batch, a host's write or a read from the log.
#pragma once

#include <eplog/async/signal.h>
#include <tsl/robin_map.h>

#include <array>
#include <deque>
#include <memory>

#include "map/epoch.h"
#include "map/placement.h"
#include "map/space.h"
#include "map/stripe_map.h"

namespace eplog {

// A version, and the epoch whose group protects it; null if its stripe in the map does.
struct Source {
  Version version;
  const Epoch* epoch = nullptr;
};

struct StagedChunk {
  ChunkNumber chunk;
  Buffer data;            // Null unmaps the chunk.
  bool streamed = false;  // It came in a long write.
};

class Directory;

// The right to look up a range of stripes. The answers change with writes and commits.
class PinnedStripes {
 public:
  [[nodiscard]] Source locate(ChunkNumber chunk) const;
  [[nodiscard]] Version committed(StripeNumber stripe, unsigned position) const;
  [[nodiscard]] StripeUpdate committed(StripeNumber stripe) const;  // What is not unmapped.
  // Whether the map has this version's place. The kind of its checksum may have changed.
  [[nodiscard]] bool is_committed(const Version& version) const;
  // The first chunk in [from, end) that is mapped, or that is not; or `end`.
  [[nodiscard]] ChunkNumber next_mapped(ChunkNumber from, ChunkNumber end) const;
  [[nodiscard]] ChunkNumber next_unmapped(ChunkNumber from, ChunkNumber end) const;

 private:
  friend Directory;

  PinnedStripes(const Directory& directory, StripeNumber first, StripeNumber last)
      : directory_(&directory), first_(first), last_(last) {}
  void require(StripeNumber stripe) const {
    check(first_ <= stripe && stripe <= last_, "a stripe is pinned before it is looked up");
  }

  const Directory* directory_;
  StripeNumber first_;
  StripeNumber last_;
};

class Directory {
 public:
  // The whole map is in RAM, so this is ready at once.
  struct Pinning : std::suspend_never {
    PinnedStripes stripes;
    [[nodiscard]] PinnedStripes await_resume() const { return stripes; }
  };

  Directory(Loop& loop, const Geometry& geometry, const Placement& placement, Space& space,
            Shift shift);

  [[nodiscard]] Pinning pin(StripeNumber first, StripeNumber last) const {
    return {{}, PinnedStripes(*this, first, last)};
  }
  [[nodiscard]] Pinning pin(ChunkRun chunks) const {
    return pin(geometry_.stripe_of(chunks.first),
               geometry_.stripe_of(chunks.first + (chunks.count - 1)));
  }
  // While this is held, no slot, log space or epoch that could be located since is reused.
  [[nodiscard]] Gate::Pass hold_versions() { return holders_[current_holders_].enter(); }

  // What can be known without a pin.
  [[nodiscard]] const MapSummary& map() const { return map_; }
  [[nodiscard]] const Epoch& active() const { return *active_; }
  [[nodiscard]] const Epoch* frozen() const { return frozen_.get(); }  // Null between commits.
  [[nodiscard]] std::uint64_t freezes() const { return freezes_; }
  [[nodiscard]] std::uint64_t open_chunks() const { return open_batch_.size(); }
  [[nodiscard]] std::uint64_t open_data_chunks() const { return open_data_chunks_; }
  [[nodiscard]] bool written_since_freeze(ChunkNumber chunk) const;
  // Whether the stripe is known to hold nothing outside the open batch.
  [[nodiscard]] bool is_blank(StripeNumber stripe) const;
  [[nodiscard]] std::uint64_t uncommitted_chunks() const;
  [[nodiscard]] std::uint64_t memory_bytes() const;
  [[nodiscard]] const Signal& grew() const { return grew_; }

  // For new writes. It changes only while the open batch is empty.
  [[nodiscard]] Shift shift() const { return shift_; }
  void set_shift(Shift shift);

  // Puts a chunk into the open batch, and reserves the slots that it and its commit will need.
  void stage(const PinnedStripes& pinned, StagedChunk contents);
  // Marks a stripe for the next commit, and reserves the slots for that.
  DirtyStripe& reserve_commit(const PinnedStripes& pinned, StripeNumber stripe);
  // Empties the open batch. Before any co_await, the chunks must come back through add().
  std::vector<StagedChunk> take_open_batch();
  [[nodiscard]] DirtyStripe& dirty(StripeNumber stripe) { return active_->dirty(stripe); }
  // Appends a batch to the active epoch, and returns that.
  Epoch& add(const Record& record, bool in_log);
  void count_host_write();
  void count_log_read(const Source& source);

  // A commit: freeze(), commit() for each dirty stripe, a durable checkpoint, release_frozen().
  Epoch& freeze();
  void commit(const PinnedStripes& pinned, const StripeUpdate& update);
  // Forgets the frozen epoch and, once nobody holds them, frees the versions that the map lacks.
  Task<> release_frozen();

  // Loads a checkpoint's update, before the slots are claimed.
  void load(const StripeUpdate& update) { map_.apply(update); }
  // Replaces a CRC in the map with a keyed checksum of the same chunk.
  void rekey(const PinnedStripes& pinned, StripeNumber stripe, unsigned position, Checksum keyed);

 private:
  friend PinnedStripes;

  using OpenBatch = tsl::robin_map<ChunkNumber, StagedChunk, NumberHash>;

  struct SlotOnSsd {
    Slot slot;
    MemberIndex ssd;
  };

  [[nodiscard]] bool placed_by_another_shift(StripeNumber stripe) const;

  Loop& loop_;
  const Geometry& geometry_;
  const Placement& placement_;
  Space& space_;
  Shift shift_;
  OpenBatch open_batch_;
  std::uint64_t open_data_chunks_ = 0;  // Those in it that are not unmapped.
  std::unique_ptr<Epoch> active_;
  std::unique_ptr<Epoch> frozen_;
  std::uint64_t freezes_ = 0;
  StripeMap map_;
  std::deque<SlotOnSsd> replaced_;  // In the map, by the commit under way.
  std::array<Gate, 2> holders_;
  unsigned current_holders_ = 0;
  Signal grew_;
};

}  // namespace eplog
