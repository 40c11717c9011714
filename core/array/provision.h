// What the simulator needs of provisioning, beyond the public calls.
#pragma once

#include <eplog/provision.h>

namespace eplog {

// As create(), with at most so many stripes in a leaf of the map, so that a tiny array has many
// pages. 0 means as many as fit.
Result<CreateReport> create_with_leaves(std::uint32_t leaf_stripes, const ArrayOptions& options,
                                        const CreateOptions& how, Environment* environment);

}  // namespace eplog
