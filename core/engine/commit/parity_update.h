// Brings the parity of some stripes up to date with the frozen epoch.
//
// Every chunk is verified before it goes into parity, and new parity goes to fresh slots. Until the
// checkpoint is durable, the old parity and the old chunks stay where the last one says they are.
#pragma once

#include <span>
#include <vector>

#include "engine/context.h"

namespace eplog {

// Returns what changes in the map, once all that it names has been written, though not flushed.
// The result means nothing if the array has faulted.
Task<std::vector<StripeUpdate>> update_parity(Context& context,
                                              std::span<const StripeNumber> stripes,
                                              Priority priority);

}  // namespace eplog
