// Finds out from the map which places are in use, and how often.
#pragma once

#include "dedup/volume.h"

namespace eplog::dedup {

// For the holder of `staging`. If the blocks are writable, it also frees what a crash or damage has
// left taken. After a fault, the places and the counts mean nothing.
Task<> take_census(Volume& volume);

// Checks that the cached pages are those on disk, that the counts are those of the map, and that
// the engine stores exactly the places in use. It is for tests, and keeps to no budget.
Task<Result<>> audit_volume(Volume& volume);

}  // namespace eplog::dedup
