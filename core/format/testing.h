// Arbitrary arrays, for the property tests of what is stored.
#pragma once

#include "format/geometry.h"
#include "io/property_test.h"

namespace eplog {

inline unsigned any_small(unsigned low, unsigned high) {
  return static_cast<unsigned>(any_between(low, high));
}

inline ArrayOptions any_shape() {
  const unsigned parity = any_small(1, kMaxParity);
  ArrayOptions options{.parity = parity,
                       .chunk_bytes = kMinChunkBytes << any_small(0, 4),
                       .spare_percent = any_small(1, kMaxSparePercent),
                       .ssds = std::vector<std::string>(any_between(parity + 1, kMaxSsds)),
                       .logs = std::vector<std::string>(any_bool() ? 0 : parity + any_small(0, 1))};
  if (options.logs.size() > parity && any_bool()) options.scheme = Scheme::mirror;
  if (any_bool()) {
    options.parity_shares.assign(parity, 99 / parity);
    options.parity_shares.push_back(100 - 99 / parity * parity);
    options.parity_shares.resize(options.ssds.size());
  }
  return options;
}

// With members of up to 256 TiB.
inline Geometry any_geometry() {
  const ArrayOptions options = any_shape();
  const std::uint64_t ssd_bytes = any_between(16 << 20, 1ULL << 48U);
  return plan_geometry(options, ssd_bytes, any_between(16 << 20, 1ULL << 48U)).value();
}

inline Entry any_stored_entry(const Geometry& geometry) {
  return {Slot(any_between(1, geometry.slots)), any_u32()};
}

inline Shift any_shift(const Geometry& geometry) {
  return Shift(geometry.has_shares() ? any_between(0, geometry.ssds - 1) : 0);
}

}  // namespace eplog
