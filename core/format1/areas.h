// How format 1 kept the map: as runs of frames in two areas, which took all of the metadata. The
// frames are those of format 2, but their payloads assign entries stripe by stripe.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "format/frame.h"
#include "format/ledger.h"
#include "format/page.h"

namespace eplog::format1 {

// A shard's position is its offset.
inline constexpr FrameRing kWholeDevice{0, UINT64_MAX};

struct Area {
  FrameCursor first;
  FrameCursor end;
};

// Those that a root names, in the order in which they are applied: two while a full checkpoint was
// under way, and otherwise one.
std::optional<std::vector<Area>> decode_areas(Bytes root, std::uint64_t salt,
                                              const Geometry& geometry);

struct PayloadVisitor {
  std::function<void(const StripeUpdate&)> on_update;
  std::function<void(Ledger)> on_ledger;
};

// Returns false at the first malformed item.
bool decode_payload(Bytes payload, const Geometry& geometry, const PayloadVisitor& visitor);

// Where the journal goes. Its first checkpoint and the pages overwrite no frame of the areas, so
// the array stays whole in format 1 until the root that names them.
struct JournalPlace {
  FrameRing ring;
  std::uint64_t first_position = 0;
};

std::optional<JournalPlace> place_journal(const std::vector<Area>& areas, const Geometry& geometry);

}  // namespace eplog::format1
