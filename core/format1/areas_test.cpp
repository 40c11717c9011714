#include "format1/areas.h"

#include "format/journal.h"
#include "format/testing.h"

namespace eplog::format1 {
namespace {

// The most that format 1 let a checkpoint of so many stripes take of an area.
std::uint64_t checkpoint_bound(const Geometry& geometry, std::uint64_t listed, std::uint64_t all) {
  const std::uint64_t update =
      7 + divide_up(geometry.has_shares() ? 37 : geometry.ssds, 7) + 9ULL * geometry.ssds;
  const std::uint64_t payload = listed * update + ledger_bytes_bound(geometry, all);
  const std::uint64_t full =
      max_payload_bytes(geometry) - ledger_bytes_bound(geometry, 1024) - update;
  return round_up(payload / geometry.data_chunks() + (payload / full + 1) * 4160, kBlockBytes);
}

// Every array that format 1 could make, with its frames as far along as it could have them.
RC_GTEST_PROP(Format1, HasRoomForTheJournalAndThePagesWhereverItStopped, ()) {
  const ArrayOptions options = any_shape();
  const std::uint64_t ssd_bytes = any_between(1 << 18, 1ULL << any_small(19, 48));
  Geometry geometry = plan_geometry(options, 1 << 30, 1 << 30).value();
  const std::uint64_t stripes = std::max<std::uint64_t>(
      ssd_bytes / geometry.chunk_bytes * (100 - geometry.spare_percent) / 100, 1);
  geometry.slots = ssd_bytes / geometry.chunk_bytes;
  geometry.size_bytes = stripes * geometry.data_chunks() * geometry.chunk_bytes;

  const std::uint64_t whole = checkpoint_bound(geometry, stripes, stripes);
  const std::uint64_t commit =
      checkpoint_bound(geometry, std::min<std::uint64_t>(stripes, 768 << 10), stripes);
  const std::uint64_t deadline = round_up(whole * 3 / 2, kBlockBytes);
  const std::uint64_t area_bytes = deadline + commit + whole;
  geometry.metadata_bytes = 2 * area_bytes;
  RC_ASSERT(geometry.metadata_bytes >= JournalSizes(geometry).metadata);

  // A full checkpoint began once an area held twice the map, or 4 MiB.
  const std::uint64_t spent =
      std::min(area_bytes, std::max<std::uint64_t>(2 * whole, 4 << 20) + commit);
  const auto any_area = [&](bool is_second, std::uint64_t most) {
    const std::uint64_t start = geometry.metadata_offset + (is_second ? area_bytes : 0);
    return Area{{start},
                {start + (any_bool() ? most : round_down(any_between(0, most), kBlockBytes))}};
  };
  const bool is_second = any_bool();
  std::vector<Area> areas{any_area(is_second, spent)};
  if (any_bool()) areas.push_back(any_area(!is_second, deadline));

  const std::optional<JournalPlace> place = place_journal(areas, geometry);
  RC_ASSERT(place.has_value());
  const FrameRing ring = place.value_or(JournalPlace{}).ring;
  const Run<std::uint64_t> first{ring.offset + place.value_or(JournalPlace{}).first_position,
                                 JournalSizes(geometry).merging_checkpoint};
  RC_ASSERT(ring.offset >= geometry.metadata_offset && first.end() <= ring.offset + ring.bytes);
  RC_ASSERT(ring.offset + ring.bytes <= geometry.metadata_offset + geometry.metadata_bytes);
  for (const Area& area : areas) {
    RC_ASSERT(first.within({area.first.position, area.end.position - area.first.position}).count ==
              0U);
  }
}

}  // namespace
}  // namespace eplog::format1
