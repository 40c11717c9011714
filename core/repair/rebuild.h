// Fills the members that are being rebuilt, and puts them online.
//
// A new SSD gets each chunk in the slot where the old one had it, so the map does not change. It
// takes all new writes from the moment it joins. One commit then puts everything older into the
// map, and a sweep over the stripes that it lacks does the rest. A log device needs only that
// commit.
#pragma once

#include "repair/sweep.h"

namespace eplog {

// Returns when they are online or gone, when another member has joined, or once `stopping`.
Task<> rebuild(Engine& engine, Sweep& sweep, const bool& stopping);

// Where the rebuild of the present members would go on.
StripeNumber rebuild_cursor(const Context& context);

inline Mask rebuilding(const Members& members) { return members.in_service() & ~members.online(); }

}  // namespace eplog
