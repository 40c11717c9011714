// The committed state: for each stripe, the slots of data and parity that agree with one another.
//
// A stripe's row is what its stored page says, with that page's waiting changes on top. Only the
// committer's jobs change the map, one at a time.
//
// A leaf that cannot be read shows its chunks as lost, but for those that have a waiting change. It
// is given up for good only when it has to be changed or merged.
//
// Owns: the page index, the cache of leaves, and the totals.
// Waits for: the source of leaves.
// Wakes: damaged(), when a page needs rewriting.
#pragma once

#include <eplog/async/signal.h>

#include <functional>

#include "io/generations.h"
#include "map/leaf_cache.h"
#include "map/page_index.h"

namespace eplog {

// Where stored leaves come from.
class LeafSource {
 public:
  struct Found {
    std::unique_ptr<Leaf> rows;  // Null if it is lost.
    Changes changes;             // To its page, and not applied yet.
    bool damaged = false;        // A member in service has a bad block of the page.
  };

  virtual ~LeafSource() = default;
  virtual Task<Found> read(LeafNumber number, PagePlace place, Use use) = 0;
  // Whether it is slow unless the leaves are asked for in order.
  [[nodiscard]] virtual bool needs_order() const { return false; }
};

class PagedMap {
 public:
  using Pins = LeafCache::Pins;

  // The block of a page that comes from import() and has not been merged since.
  static constexpr std::uint64_t kImportedBlock = 1;

  PagedMap(Loop& loop, const Geometry& geometry, LeafSource& stored);

  [[nodiscard]] const PageFormat& format() const { return format_; }
  [[nodiscard]] const PageIndex& index() const { return index_; }
  [[nodiscard]] const MapTotals& totals() const { return totals_; }
  [[nodiscard]] StripeNumber end() const { return StripeNumber(geometry_.stripes()); }
  // The first stripe from `from` on whose page exists, or end().
  [[nodiscard]] StripeNumber next_maybe_live(StripeNumber from) const;
  // Within a page it is an estimate.
  [[nodiscard]] std::uint64_t live_stripes_below(StripeNumber limit) const;
  // As many of these stripes, from the first, as have at most so many live ones.
  struct LivePart {
    StripeRun stripes;
    std::uint64_t live = 0;  // At most.
  };
  [[nodiscard]] LivePart first_with(StripeRun stripes, std::uint64_t most_live) const;
  [[nodiscard]] bool needs_order() const {
    return imported_ != nullptr && imported_->needs_order();
  }
  // Null if that is not known without waiting.
  [[nodiscard]] const Leaf* peek(StripeNumber stripe) const;
  // Whether a leaf of these few stripes has yet to be read, and would push no other out.
  [[nodiscard]] bool would_keep(StripeRun stripes) const {
    return cache_.has_room() &&
           (peek(stripes.first) == nullptr || peek(stripes.first + (stripes.count - 1)) == nullptr);
  }
  [[nodiscard]] std::uint64_t memory_bytes() const;
  void set_cache_bytes(std::uint64_t bytes) { cache_.set_capacity(bytes); }

  // The stripes are ascending.
  Task<Pins> pin(StripeRun stripes, Use use);
  Task<Pins> pin(std::span<const StripeNumber> stripes, Use use);
  [[nodiscard]] const Leaf& leaf(const Pins& pins, StripeNumber stripe) const;

  // These need pins for a change.
  void apply(const Pins& pins, const StripeUpdate& update);
  void clear(const Pins& pins, StripeRun stripes);

  // The handler is told the chunks of each leaf that is given up, and returns false if the array
  // has faulted. The leaf's page is merged by the next checkpoint.
  void report_losses_to(std::function<bool(ChunkRun)> handler) { on_loss_ = std::move(handler); }
  // Whether the counts are too high, and slots are taken that nothing names any more.
  [[nodiscard]] bool needs_recount() const { return needs_recount_; }
  // Corrects the counts, and shows `visit` every live stripe. Returns whether they were right.
  Task<bool> recount(std::function<void(const StripeUpdate&)> visit);

  void ask_for_rewrite(PageNumber page);
  [[nodiscard]] bool wants_rewrite() const { return wants_rewrite_; }
  [[nodiscard]] const Signal& damaged() const { return damaged_; }

  // For the checkpoints, and for loading them.
  PageIndex& index() { return index_; }
  std::vector<PageNumber> take_touched();
  void resume(MapTotals totals, bool needs_recount);
  // Once a durable root names the pages' new places. When it returns, nobody reads the old ones.
  Task<> checkpoint_is_durable();
  // These pages come from `source`, until the next checkpoint, which must merge them all.
  void import(LeafSource& source, std::span<const PageNumber> pages);

 private:
  Task<> make_ready(const Pins& pins, Use use);
  Task<> load(CachedLeaf& leaf, Use use);
  void show_as_lost(CachedLeaf& leaf) const;
  void show_parity_as_lost(CachedLeaf& leaf) const;
  void give_up(CachedLeaf& leaf);
  static Leaf& writable(CachedLeaf& leaf);

  Loop& loop_;
  const Geometry& geometry_;
  PageFormat format_;
  LeafSource& stored_;
  LeafSource* imported_ = nullptr;
  PageIndex index_;
  LeafCache cache_;
  MapTotals totals_;
  Changes encoded_;             // Scratch space.
  std::vector<Pins> given_up_;  // Only the cache knows their rows, until they are merged.
  std::function<bool(ChunkRun)> on_loss_;
  bool faulted_ = false;
  bool needs_recount_ = false;
  bool wants_rewrite_ = false;
  Generations loaders_;
  Signal loaded_;
  Signal damaged_;
};

}  // namespace eplog
