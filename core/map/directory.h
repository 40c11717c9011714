// Where the newest version of each chunk is. From new to old, it may be in:
//
//   the open batch    in RAM, not yet sent to any device
//   the active epoch  written since the last freeze
//   the frozen epoch  being committed
//   the map           committed
#pragma once

#include <eplog/async/signal.h>
#include <tsl/robin_map.h>

#include <array>
#include <memory>

#include "map/epoch.h"
#include "map/lost_chunks.h"
#include "map/placement.h"
#include "map/space.h"
#include "map/stripe_map.h"

namespace eplog {

// A version, and the epoch whose group protects it; null if its stripe in the map does.
struct Source {
  Version version;
  Epoch* epoch = nullptr;
};

struct StagedChunk {
  Buffer data;            // Null unmaps the chunk.
  bool streamed = false;  // It came in a long write.
};

using OpenBatch = tsl::robin_map<ChunkNumber, StagedChunk, NumberHash>;

class Directory {
 public:
  Directory(Loop& loop, const Geometry& shape);

  [[nodiscard]] Source locate(ChunkNumber chunk) const;
  [[nodiscard]] Source locate_committed(StripeNumber stripe, unsigned position) const;
  // Whether the map has this version's place. The kind of its checksum may have changed.
  [[nodiscard]] bool is_committed(const Version& version) const;
  // The first chunk in [from, end) that is mapped, or that is not; or `end`.
  [[nodiscard]] ChunkNumber next_mapped(ChunkNumber from, ChunkNumber end) const;
  [[nodiscard]] ChunkNumber next_unmapped(ChunkNumber from, ChunkNumber end) const;

  // While a pin is held, no slot, log space or epoch that could be located since is reused.
  [[nodiscard]] Gate::Pass pin() { return pins_[current_pins_].enter(); }

  // Puts a chunk into the open batch, and reserves the slots that it and its commit will need.
  void stage(ChunkNumber chunk, StagedChunk contents);
  // Marks a stripe for the next commit, and reserves the slots for that.
  DirtyStripe& reserve_commit(StripeNumber stripe);

  void freeze(bool next_is_logged);
  // Hides the frozen epoch, and returns it once the pins that could have seen it are gone.
  Task<std::unique_ptr<Epoch>> retire_frozen();

  [[nodiscard]] std::uint64_t uncommitted_chunks() const;
  [[nodiscard]] std::uint64_t memory_bytes() const;

  const Geometry& geometry;
  const Placement placement;
  Shift shift;  // For new writes. It changes only while the open batch is empty.
  OpenBatch open_batch;
  std::uint64_t open_data_chunks = 0;  // Those in it that are not unmapped.
  std::unique_ptr<Epoch> active;
  std::unique_ptr<Epoch> frozen;  // Null between commits.
  StripeMap map;
  Space space;
  LostChunks lost;

 private:
  [[nodiscard]] bool placed_by_another_shift(StripeNumber stripe) const;

  std::array<Gate, 2> pins_;
  unsigned current_pins_ = 0;
};

}  // namespace eplog
