// Finds out which chunks of a write are stored already. A fingerprint only says where to look: a
// chunk is a duplicate once its bytes have been compared.
#pragma once

#include "dedup/volume.h"

namespace eplog::dedup {

// What one chunk of the LUN is to become.
struct Incoming {
  Bytes contents;             // A whole chunk. If it is empty, the caller has set `place`.
  Place place = Place::none;  // Once the chunk has been put.

  Fingerprint fingerprint = 0;
  const Incoming* twin = nullptr;  // An earlier chunk of the same slice, with the same bytes.

  // The place that it was last compared with.
  Place candidate = Place::none;
  Places::Version candidate_version = 0;
  bool equal = false;

  [[nodiscard]] bool has_own_contents() const { return !contents.empty() && twin == nullptr; }
  // Whether `candidate` holds these contents now.
  [[nodiscard]] bool matched(const Places& places) const {
    return equal && places.in_use(candidate) && places.version(candidate) == candidate_version;
  }
};

// Sets the fingerprints and the twins.
void take_fingerprints(Volume& volume, std::span<Incoming> slice);

// Compares chunks with the places that the index suggests. Calling it again reads only what has
// changed in the meantime.
Task<> find_matches(Volume& volume, std::span<Incoming> slice);

}  // namespace eplog::dedup
