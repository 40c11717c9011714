#include "dedup/places.h"

#include <algorithm>

namespace eplog::dedup {
namespace {

std::uint64_t version_count(const Layout& layout) {
  return std::min<std::uint64_t>(layout.places, 256 << 10);
}

}  // namespace

Places::Places(const Blocks& blocks, const Layout& layout)
    : holes(blocks.parity_shares(), blocks.identity().parity),
      blocks_(blocks),
      layout_(layout),
      stripe_places_(blocks.identity().ssds - blocks.identity().parity),
      versions_(version_count(layout)),
      free_places_(layout.places),
      free_stripes_(layout.places / stripe_places_) {}

std::uint64_t Places::memory_bytes(const Layout& layout) {
  return layout.places / 4 + layout.places / 256 + version_count(layout) * sizeof(Version);
}

Place Places::allocate() {
  check(free() > 0, "a write has made sure of its places");
  if (open_.empty() && free_stripes_.size() > 0) open_stripe(free_stripes_.lowest());
  if (open_.empty()) open_.push_back(place_at(free_places_.lowest()));
  const Place place = open_.back();
  open_.pop_back();
  check(!in_use(place), "only a free place is handed out");
  set_in_use(place, true);
  return place;
}

void Places::open_stripe(std::uint64_t stripe) {
  for (std::uint64_t position = stripe_places_; position-- > 0;) {
    open_.push_back(place_at(stripe * stripe_places_ + position));
  }
  if (!holes.wanted()) return;
  const auto rank_bit = [&](Place place) {
    return std::uint64_t{1} << blocks_.wear_rank(layout_.offset_of(place));
  };
  std::uint64_t data_ranks = 0;
  for (const Place place : open_) data_ranks |= rank_bit(place);
  const std::uint64_t left_out = holes.choose(data_ranks);
  std::erase_if(open_, [&](Place place) { return (left_out & rank_bit(place)) != 0; });
}

void Places::clear() {
  free_places_.fill();
  free_stripes_.fill();
  open_.clear();
}

void Places::set_in_use(Place place, bool is_used) {
  bool is_free = !is_used;
  free_places_.assign(index_of(place), is_free);
  const std::uint64_t stripe = index_of(place) / stripe_places_;
  if (stripe >= layout_.places / stripe_places_) return;  // The map shares the last one.
  for (std::uint64_t position = 0; is_free && position < stripe_places_; ++position) {
    is_free = free_places_.contains(stripe * stripe_places_ + position);
  }
  free_stripes_.assign(stripe, is_free);
}

}  // namespace eplog::dedup
