// Gives the records of format 1 keyed checksums, so that the rest of recovery can believe them.
//
// A slot that a write never reached holds an older block, which may have the same CRC32C. So each
// chunk is checked against those that it was coded with. That proves nothing if no row is to spare,
// nor for a full stripe, whose slots may all still hold one older stripe, nor for mirrored copies
// once a power cut is seen to have torn others. There the CRCs have to do, unless the data shows
// that they tell nothing apart.
#pragma once

#include <span>
#include <vector>

#include "engine/context.h"

namespace eplog {

// Returns whether each record's chunks are known to be those that were written, where they could
// be had at all. One that could not is left with a checksum that nothing matches.
Task<std::vector<bool>> rekey_records(Context& context, std::vector<Record*> records);

}  // namespace eplog
