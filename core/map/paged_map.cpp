#include "map/paged_map.h"

#include <algorithm>

namespace eplog {
namespace {

constexpr Leaf kEmptyLeaf{};
constexpr std::uint64_t kPagesCountedAtOnce = 8;

}  // namespace

PagedMap::PagedMap(Loop& loop, const Geometry& geometry, LeafSource& stored)
    : loop_(loop),
      geometry_(geometry),
      format_(geometry),
      stored_(stored),
      index_(format_.pages(), geometry.ssds),
      loaders_(loop),
      loaded_(loop),
      damaged_(loop) {}

StripeNumber PagedMap::next_maybe_live(StripeNumber from) const {
  if (from >= end()) return end();
  return std::max(from, format_.stripes_of(index_.next(format_.page_of(from))).first);
}

std::uint64_t PagedMap::live_stripes_below(StripeNumber limit) const {
  if (limit >= end()) return totals_.live_stripes;
  if (index_.existing() == 0) {  // Only the totals were loaded.
    return static_cast<std::uint64_t>(static_cast<double>(totals_.live_stripes) *
                                      static_cast<double>(limit.value) /
                                      static_cast<double>(end().value));
  }
  const PageNumber page = format_.page_of(limit);
  const StripeRun own = format_.stripes_of(page);
  return index_.live_stripes_below(page) + index_[page].live * (limit - own.first) / own.count;
}

PagedMap::LivePart PagedMap::first_with(StripeRun stripes, std::uint64_t most_live) const {
  std::uint64_t live = 0;
  for (StripeNumber next = next_maybe_live(stripes.first); next < stripes.end();) {
    const StripeRun own = format_.stripes_of(format_.page_of(next)).within(stripes);
    const auto own_live = std::min<std::uint64_t>(index_[format_.page_of(next)].live, own.count);
    if (own_live > most_live - live) {
      return {{stripes.first, own.first + (most_live - live) - stripes.first}, most_live};
    }
    live += own_live;
    next = next_maybe_live(own.end());
  }
  return {stripes, live};
}

const Leaf* PagedMap::peek(StripeNumber stripe) const {
  if (!index_[format_.page_of(stripe)].exists()) return &kEmptyLeaf;
  const CachedLeaf* leaf = cache_.peek(format_.leaf_of(stripe));
  if (leaf == nullptr || leaf->state != CachedLeaf::State::ready) return nullptr;
  return leaf->rows ? leaf->rows.get() : &kEmptyLeaf;
}

std::uint64_t PagedMap::memory_bytes() const {
  return index_.memory_bytes() + cache_.memory_bytes();
}

Task<PagedMap::Pins> PagedMap::pin(StripeRun stripes, Use use) {
  Pins pins(cache_, use);
  bool ready = true;
  const LeafNumber last = format_.leaf_of(stripes.first + (stripes.count - 1));
  for (LeafNumber number = format_.leaf_of(stripes.first); number <= last; ++number) {
    ready &= pins.add(number).state == CachedLeaf::State::ready;
  }
  if (!ready) co_await make_ready(pins, use);
  co_return pins;
}

Task<PagedMap::Pins> PagedMap::pin(std::span<const StripeNumber> stripes, Use use) {
  Pins pins(cache_, use);
  for (const StripeNumber stripe : stripes) pins.add(format_.leaf_of(stripe));
  co_await make_ready(pins, use);
  co_return pins;
}

Task<> PagedMap::make_ready(const Pins& pins, Use use) {
  std::vector<Task<>> loads;
  for (const auto& leaf : pins.leaves()) {
    if (leaf->state == CachedLeaf::State::unread) loads.push_back(load(*leaf, use));
  }
  co_await join(loads);
  for (const auto& leaf : pins.leaves()) {
    while (leaf->state == CachedLeaf::State::loading) co_await loaded_.wait();
  }
  if (use != Use::change) co_return;
  for (const auto& leaf : pins.leaves()) {
    if (leaf->state == CachedLeaf::State::lost) co_await load(*leaf, use);
    if (leaf->state == CachedLeaf::State::lost) give_up(*leaf);
  }
}

// The page may be merged or dropped during the read. Its changes then belong to another copy.
Task<> PagedMap::load(CachedLeaf& leaf, Use use) {
  const Gate::Pass reading = loaders_.enter();
  const PageNumber page = format_.page_of(leaf.number);
  if (leaf.state == CachedLeaf::State::unread) leaf.state = CachedLeaf::State::loading;
  LeafSource::Found found;
  std::uint64_t block = 0;
  while (block != index_[page].block) {
    block = index_[page].block;
    found = {};
    if (block == 0) break;
    LeafSource& source = block == kImportedBlock ? *imported_ : stored_;
    const PagePlace place = index_.place(page);
    found = co_await source.read(leaf.number, place, use);
  }

  if (leaf.state == CachedLeaf::State::ready) co_return;  // Another try has settled it.
  leaf.state = CachedLeaf::State::ready;
  leaf.rows = std::move(found.rows);
  const std::array<Changes, 2> changes{std::move(found.changes), index_.waiting(page)};
  if (block != 0 && !leaf.rows) show_as_lost(leaf);
  for (const Changes& some : changes) {
    if (some.empty()) continue;
    if (!leaf.rows) leaf.rows = std::make_unique<Leaf>();
    format_.apply(some, leaf.number, *leaf.rows);
  }
  if (leaf.state == CachedLeaf::State::lost) show_parity_as_lost(leaf);
  if (found.damaged && leaf.state == CachedLeaf::State::ready) ask_for_rewrite(page);
  loaded_.notify();
}

void PagedMap::show_as_lost(CachedLeaf& leaf) const {
  const StripeRun stripes = format_.stripes_of(leaf.number);
  leaf.state = CachedLeaf::State::lost;
  leaf.rows = std::make_unique<Leaf>();
  StripeUpdate lost;
  lost.entries.fill({.slot = kLostSlot});
  for (lost.stripe = stripes.first; lost.stripe < stripes.end(); ++lost.stripe) {
    lost.positions = first_bits(static_cast<unsigned>(geometry_.chunks_of({lost.stripe, 1}).count));
    format_.put(*leaf.rows, lost);
  }
}

// Parity covers what the lost chunks held, and they count as zeros from now on. So it is lost too.
void PagedMap::show_parity_as_lost(CachedLeaf& leaf) const {
  const StripeRun stripes = format_.stripes_of(leaf.number);
  const unsigned k = geometry_.data_chunks();
  StripeUpdate lost{.positions = geometry_.ssd_mask() & ~first_bits(k)};
  lost.entries.fill({.slot = kLostSlot});
  for (lost.stripe = stripes.first; lost.stripe < stripes.end(); ++lost.stripe) {
    const StripeUpdate row = format_.get(*leaf.rows, lost.stripe);
    lost.shift = row.shift;
    if (std::ranges::count(std::span(row.entries).first(k), kLostSlot, &Entry::slot) > 0) {
      format_.put(*leaf.rows, lost);
    }
  }
}

const Leaf& PagedMap::leaf(const Pins& pins, StripeNumber stripe) const {
  const CachedLeaf& cached = pins[format_.leaf_of(stripe)];
  return cached.rows ? *cached.rows : kEmptyLeaf;
}

Leaf& PagedMap::writable(CachedLeaf& leaf) {
  check(leaf.state == CachedLeaf::State::ready, "a lost leaf is given up before it is changed");
  if (!leaf.rows) leaf.rows = std::make_unique<Leaf>();
  return *leaf.rows;
}

// What a lost leaf counted for is unknown, so its rows are added to the counts. Too high is safe,
// where too low would drop a page that still maps something.
void PagedMap::give_up(CachedLeaf& leaf) {
  leaf.state = CachedLeaf::State::ready;
  given_up_.emplace_back(cache_, Use::background).add(leaf.number);
  needs_recount_ = true;
  const StripeRun stripes = format_.stripes_of(leaf.number);
  totals_.live_stripes += stripes.count;
  index_.change(format_.page_of(leaf.number), [&](PageIndex::Page& page) {
    page.live =
        static_cast<std::uint16_t>(std::min(page.live + stripes.count, format_.page_stripes()));
    page.needs_rewrite = true;
  });
  faulted_ = !on_loss_(geometry_.chunks_of(stripes));
}

void PagedMap::apply(const Pins& pins, const StripeUpdate& update) {
  Leaf& rows = writable(pins[format_.leaf_of(update.stripe)]);
  const MapTotals before = format_.totals(rows, update.stripe);
  format_.put(rows, update);
  const MapTotals after = format_.totals(rows, update.stripe);
  if (before.live_stripes + after.live_stripes == 0) return;
  (totals_ += after) -= before;
  const PageNumber page = format_.page_of(update.stripe);
  encoded_.clear();
  format_.put(encoded_, update);
  index_.add_changes(page, index_[page].live + after.live_stripes - before.live_stripes, encoded_);
}

void PagedMap::clear(const Pins& pins, StripeRun stripes) {
  const LeafNumber last = format_.leaf_of(stripes.first + (stripes.count - 1));
  for (LeafNumber number = format_.leaf_of(stripes.first); number <= last; ++number) {
    if (!pins[number].rows) continue;
    Leaf& rows = writable(pins[number]);
    const StripeRun own = stripes.within(format_.stripes_of(number));
    MapTotals gone;
    for (StripeNumber stripe = own.first; stripe < own.end(); ++stripe) {
      gone += format_.totals(rows, stripe);
    }
    if (gone.live_stripes == 0) continue;
    format_.clear(rows, own);
    totals_ -= gone;
    const PageNumber page = format_.page_of(number);
    encoded_.clear();
    format_.clear(encoded_, own);
    index_.add_changes(page, index_[page].live - gone.live_stripes, encoded_);
  }
}

Task<bool> PagedMap::recount(std::function<void(const StripeUpdate&)> visit) {
  MapTotals all;
  bool were_right = true;
  for (PageNumber page = index_.next({}); page < index_.end(); page = index_.next(page)) {
    const PageNumber step_end = std::min(page + kPagesCountedAtOnce, index_.end());
    const StripeNumber first = format_.stripes_of(page).first;
    const StripeRun step{first, format_.stripes_of(step_end).first - first};
    const Pins pins = co_await pin(step, Use::change);
    if (faulted_) co_return false;
    for (; page < step_end; ++page) {
      const StripeRun stripes = format_.stripes_of(page);
      std::uint16_t live = 0;
      for (StripeNumber stripe = stripes.first; stripe < stripes.end(); ++stripe) {
        const Leaf& rows = leaf(pins, stripe);
        const MapTotals own = format_.totals(rows, stripe);
        if (own.live_stripes == 0) continue;
        all += own;
        ++live;
        visit(format_.get(rows, stripe));
      }
      if (index_[page].live == live) continue;
      were_right = false;
      index_.change(page, [&](PageIndex::Page& changed) { changed.live = live; });
    }
    co_await loop_.yield();
  }
  needs_recount_ = false;
  const MapTotals before = std::exchange(totals_, all);
  co_return were_right&& before == all;
}

void PagedMap::ask_for_rewrite(PageNumber page) {
  index_.change(page, [](PageIndex::Page& changed) { changed.needs_rewrite = true; });
  wants_rewrite_ = true;
  damaged_.notify();
}

std::vector<PageNumber> PagedMap::take_touched() {
  wants_rewrite_ = false;
  return index_.take_touched();
}

void PagedMap::resume(MapTotals totals, bool needs_recount) {
  totals_ = totals;
  needs_recount_ = needs_recount;
}

Task<> PagedMap::checkpoint_is_durable() {
  given_up_.clear();
  imported_ = nullptr;
  return loaders_.outlast();
}

void PagedMap::import(LeafSource& source, std::span<const PageNumber> pages) {
  imported_ = &source;
  for (const PageNumber page : pages) {
    index_.set(page, index_[page].live, {.block = kImportedBlock}, {});
  }
}

}  // namespace eplog
