// A LUN that stores equal chunks once, as a layer on an array's blocks.
//
// The layer maps each chunk of the LUN to a place in the blocks. Duplicates never reach the engine,
// so parity covers only what is stored, and a rebuild knows nothing of them.
#pragma once

#include <eplog/layer.h>
#include <eplog/options.h>

#include <cstdint>
#include <memory>

#include "dedup/budget.h"

namespace eplog::dedup {

// `memory_bytes` covers Budget::least().
std::unique_ptr<Layer> make_layer(Blocks& blocks, const DedupOptions& options,
                                  std::uint64_t memory_bytes);

// The capacity, and the most that the index would take.
DedupStatus sizes_of(const Blocks& blocks, const DedupOptions& options);

}  // namespace eplog::dedup
