// Carries the index over a clean stop. What is saved is only hints, like the index itself, so it
// may be old, torn or damaged.
#pragma once

#include "dedup/volume.h"

namespace eplog::dedup {

// The census has been taken.
Task<> load_index(Volume& volume);
// Writes nothing if the index is as it was loaded, and no counts have spilled into its room. No
// request is under way.
Task<> save_index(Volume& volume);

}  // namespace eplog::dedup
