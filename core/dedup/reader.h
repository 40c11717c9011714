// Reads the LUN through the map.
#pragma once

#include "dedup/volume.h"
#include "request/answer.h"

namespace eplog::dedup {

// The caller has locked the chunks.
Task<Answer> read_lun(Volume& volume, std::uint64_t offset, std::span<std::byte> into);

Task<> probe_lun(Volume& volume, Request& request);

}  // namespace eplog::dedup
