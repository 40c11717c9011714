// Checks the options that callers hand in.
#pragma once

#include <eplog/options.h>

namespace eplog {

// The part of validate() that opening needs: everything but the geometry.
Result<> validate_policies(const ArrayOptions& options);

}  // namespace eplog
