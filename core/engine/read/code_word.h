// The chunks that were coded together: a stripe, a log stripe, or the copies of a mirrored chunk.
#pragma once

#include <optional>
#include <vector>

#include "coding/erasure_code.h"
#include "map/directory.h"
#include "members/chunk_io.h"

namespace eplog {

// A column of the code, or with `is_parity` a row. Columns of zeros are left out.
struct CodedChunk : ChunkIo {
  unsigned index = 0;
  bool has_place = true;  // False for a mirrored chunk that is on no SSD yet.
  bool rewrite = false;   // Its member is being rebuilt: compute it rather than read it.
  StripeNumber stripe;    // With `position`: whose version it is. Not for log chunks.
  std::optional<unsigned> position;
};

struct CodeWord {
  std::vector<CodedChunk> chunks;
  bool may_be_torn = false;  // A mismatch is a write that a crash cut short, and nobody's fault.

  bool inconsistent = false;   // Every chunk is intact, and yet parity does not match the data.
  bool cross_checked = false;  // It has CRCs, and a row to spare has borne them out.

  static CodeWord of_stripe(const Basics& basics, const StripeUpdate& committed);
  static CodeWord of_group(const Geometry& geometry, const Epoch& epoch, const Group& group);

  // Takes the version's data, which has been read and verified, if the word has that version.
  void offer(const Geometry& geometry, const Version& version);

  // How many more rows have their data than columns lack it. Below 0 it cannot be decoded.
  [[nodiscard]] int spare_rows() const;
  // Returns every column. Those without data are decoded, unverified, and appended to `decoded`.
  std::vector<Region> decode_columns(BufferPool& pool, std::uint32_t chunk_bytes,
                                     std::vector<Buffer>& decoded) const;
  // Whether every column has its data.
  [[nodiscard]] bool is_whole() const;
  // Null if that version has not been read or restored.
  [[nodiscard]] Buffer data_of(StripeNumber stripe, unsigned position) const;
};

// Where a version with a slot is on its SSD.
ChunkIo place_on_ssd(const Geometry& geometry, const Version& version);

}  // namespace eplog
