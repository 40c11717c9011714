#include "dedup/slice.h"

#include <algorithm>
#include <array>

#include "dedup/census.h"

namespace eplog::dedup {
namespace {

// One attempt to put a slice, by the holder of `staging`.
class Update {
 public:
  Update(Volume& volume, ChunkMap::Pin& map, const Slice& slice)
      : volume_(volume), places_(volume.places), map_(map), slice_(slice) {
    steps_.reserve(slice.chunks.size());
  }

  Task<bool> run() {
    find_stored_chunks();
    const Needs needs = count_needs();
    if (!fits(needs)) co_return false;
    assign_places(gathers(needs));
    co_await stage_data();
    co_await stage_map();
    co_await update_counts();
    co_return true;
  }

 private:
  enum class Kind : std::uint8_t {
    refer,      // To a place that has the contents, or to none.
    twin,       // To wherever an earlier chunk goes.
    overwrite,  // The old place, which nothing else refers to.
    allocate,
  };

  struct Step {
    Incoming& chunk;
    Place old;
    Kind kind;
    bool is_fresh = false;  // Its place was free, and so begins with this one reference.

    [[nodiscard]] bool writes() const { return kind == Kind::overwrite || kind == Kind::allocate; }
  };

  struct Needs {
    std::uint64_t allocations = 0;
    std::uint64_t overwrites = 0;
    std::uint64_t freed = 0;  // At least.
    bool changes_map = false;
  };

  // This comes first, so that no chunk overwrites a place that another has matched.
  void find_stored_chunks() {
    for (Incoming& chunk : slice_.chunks) {
      Kind kind = chunk.twin != nullptr ? Kind::twin : Kind::allocate;
      if (chunk.contents.empty() || chunk.matched(places_)) {
        if (!chunk.contents.empty()) chunk.place = chunk.candidate;
        if (is_stored(chunk.place)) referred_.push_back(chunk.place);
        kind = Kind::refer;
      }
      steps_.push_back({chunk, map_[slice_.first + steps_.size()], kind});
    }
    std::ranges::sort(referred_);
  }

  [[nodiscard]] bool has_one_reference(Place place) const {
    return is_stored(place) && !volume_.counts.is_shared(place) &&
           !std::ranges::binary_search(referred_, place);
  }

  // The engine keeps the old version of what is overwritten until the new one is safe, so this
  // needs no change to the map. But only a change to the map switches several chunks at once.
  Needs count_needs() {
    const bool may_overwrite = !slice_.atomic || steps_.size() == 1;
    Needs needs;
    for (Step& step : steps_) {
      const bool owns_old = has_one_reference(step.old);
      if (step.kind == Kind::allocate && owns_old && may_overwrite) {
        step.kind = Kind::overwrite;
        ++needs.overwrites;
      } else if (step.kind != Kind::refer || step.chunk.place != step.old) {
        needs.changes_map = true;
        needs.allocations += step.kind == Kind::allocate ? 1 : 0;
        needs.freed += owns_old ? 1 : 0;
      }
    }
    return needs;
  }

  [[nodiscard]] bool fits(const Needs& needs) const {
    const Layout& layout = volume_.layout;
    if (needs.allocations > places_.free()) return false;
    return !layout.overcommitted() || slice_.unmaps || needs.allocations <= needs.freed ||
           places_.used() + needs.allocations - needs.freed <= layout.capacity();
  }

  // Overwriting around duplicates would save their data but none of their parity. So if the page
  // has to be written anyway, a long write moves to new stripes.
  [[nodiscard]] bool gathers(const Needs& needs) const {
    const std::uint64_t writes = needs.allocations + needs.overwrites;
    return needs.changes_map && writes >= places_.stripe_places() &&
           writes <= places_.free_in_whole_stripes();
  }

  void assign_places(bool gather) {
    const auto duplicates = static_cast<std::uint64_t>(std::ranges::count_if(
        steps_, [](const Step& step) { return !step.writes() && !step.chunk.contents.empty(); }));
    places_.holes.note_duplicates(duplicates);
    for (Step& step : steps_) {
      Incoming& chunk = step.chunk;
      if (step.kind == Kind::allocate || (step.kind == Kind::overwrite && gather)) {
        chunk.place = places_.allocate();
        step.is_fresh = true;
      } else if (step.kind != Kind::refer) {
        chunk.place = step.kind == Kind::twin ? chunk.twin->place : step.old;
      }
      if (!step.writes() && is_stored(chunk.place)) {
        volume_.status.duplicate_bytes += volume_.layout.chunk_bytes;
      }
    }
  }

  Task<> stage_data() {
    const auto continues = [](const Step& step, const Step& before) {
      return step.writes() && follows(step.chunk.place, before.chunk.place) &&
             step.chunk.contents.data() == std::to_address(before.chunk.contents.end());
    };
    for (std::size_t first = 0, end = 0; first < steps_.size(); first = end) {
      end = first + 1;
      if (!steps_[first].writes()) continue;
      while (end < steps_.size() && continues(steps_[end], steps_[end - 1])) ++end;
      const Incoming& chunk = steps_[first].chunk;
      const Bytes run(chunk.contents.data(), (end - first) * chunk.contents.size());
      co_await volume_.stage_write(volume_.layout.offset_of(chunk.place), run);
    }
    // Only now, since a comparison that began any earlier may have read the old bytes.
    for (const Step& step : steps_) {
      const Incoming& chunk = step.chunk;
      if (step.writes()) places_.note_written(chunk.place);
      if (chunk.has_own_contents()) volume_.index.remember(chunk.fingerprint, chunk.place);
    }
  }

  Task<> stage_map() {
    const auto stays = [](const Step& step) { return step.chunk.place == step.old; };
    if (std::ranges::all_of(steps_, stays)) co_return;
    const std::uint64_t next_page = round_up(slice_.first + 1, volume_.layout.page_entries());
    if (slice_.first + steps_.size() > next_page) {
      co_await stage_across_pages(next_page);
    } else {
      set_entries();
      co_await map_.stage(slice_.first);
    }
  }

  // Two pages may be too large for an atomic write, but the entries are all in the two sectors
  // where the pages meet. Staging the pages as they were means that the engine need not read them.
  Task<> stage_across_pages(std::uint64_t border) {
    static_assert((kMaxAtomicBytes / kMinChunkBytes) * kMapEntryBytes <= kSectorBytes);
    co_await map_.stage(border - 1);
    co_await map_.stage(border);
    set_entries();
    std::array<std::byte, 2 * kSectorBytes> sectors{};
    std::ranges::copy(map_.bytes(border - 1).last(kSectorBytes), sectors.begin());
    std::ranges::copy(map_.bytes(border).first(kSectorBytes), &sectors[kSectorBytes]);
    const std::uint64_t page = border / volume_.layout.page_entries();
    const Request request{.operation = Operation::write_atomic,
                          .offset = volume_.layout.page_offset(page) - kSectorBytes,
                          .length = sectors.size(),
                          .data = sectors};
    co_await volume_.stage(request);
    map_.show(border - 1);
    map_.show(border);
  }

  void set_entries() {
    std::uint64_t number = slice_.first;
    for (const Step& step : steps_) map_.set(number++, step.chunk.place);
  }

  Task<> update_counts() {
    std::vector<Counts::Change> changes;
    for (const Step& step : steps_) {
      if (step.chunk.place == step.old) continue;
      if (is_stored(step.chunk.place) && !step.is_fresh) changes.push_back({step.chunk.place, 1});
      if (is_stored(step.old)) changes.push_back({step.old, -1});
    }
    if (!changes.empty()) {
      const std::vector<Place> freed = co_await volume_.counts.apply(changes);
      for (const Place place : freed) places_.set_in_use(place, false);
      co_await volume_.stage_freed(freed);
    }
    volume_.publish_usage();
  }

  Volume& volume_;
  Places& places_;
  ChunkMap::Pin& map_;
  Slice slice_;
  std::vector<Step> steps_;
  std::vector<Place> referred_;  // By the steps of Kind::refer, sorted.
};

// No write is refused for the sake of places that damage has left taken.
Task<bool> try_update(Volume& volume, ChunkMap::Pin& map, Slice slice) {
  for (bool counted = false; !volume.faulted; counted = true) {
    Update update(volume, map, slice);
    const bool fits = co_await update.run();
    if (fits || counted || !volume.may_leak) co_return fits;
    co_await take_census(volume);
  }
  co_return true;
}

}  // namespace

Task<bool> put(Volume& volume, Slice slice) {
  take_fingerprints(volume, slice.chunks);
  co_await find_matches(volume, slice.chunks);
  ChunkMap::Pin map = co_await volume.map.pin(slice.first, slice.first + slice.chunks.size());
  const Semaphore::Units alone = co_await volume.staging.take();
  co_await find_matches(volume, slice.chunks);

  bool fits = co_await try_update(volume, map, slice);
  if (fits || slice.atomic) co_return fits;

  // Old places become free only after the new ones are taken. Chunk by chunk, one spare is enough.
  fits = true;
  for (std::size_t i = 0; fits && i < slice.chunks.size(); ++i) {
    const Slice one{slice.first + i, slice.chunks.subspan(i, 1), false, slice.unmaps};
    fits = co_await try_update(volume, map, one);
  }
  co_return fits;
}

}  // namespace eplog::dedup
