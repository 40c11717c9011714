// Gives the records of format 1 keyed checksums, so that the rest of recovery can believe them.
//
// A slot that a write never reached holds an older block, which may have the same CRC32C. So each
// chunk is checked against those that it was coded with. That proves nothing if no row is to spare,
// nor for a full stripe, whose slots may all still hold one older stripe, nor for mirrored copies
// once a power cut is seen to have torn others. There the CRCs have to do, unless the data shows
// that they tell nothing apart.
#pragma once

#include <set>
#include <span>
#include <vector>

#include "engine/read/fetcher.h"

namespace eplog {

class Format1Log {
 public:
  Format1Log(const Basics& basics, const Directory& directory, Mender& mender, Fetcher& fetcher)
      : basics_(basics), directory_(directory), mender_(mender), fetcher_(fetcher) {}

  // Returns whether each record's chunks are known to be those that were written, where they could
  // be had at all. One that could not is left with a checksum that nothing matches.
  Task<std::vector<bool>> rekey(std::vector<Record*> records);

 private:
  Task<std::set<Checksum>> find_blind_crcs(std::span<const CodeWord> words);

  const Basics& basics_;
  const Directory& directory_;
  Mender& mender_;
  Fetcher& fetcher_;
};

}  // namespace eplog
