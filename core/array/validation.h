// Checks the options that callers hand in.
#pragma once

#include <eplog/options.h>

#include "format/label.h"

namespace eplog {

// The part of validate() that opening needs: everything but the geometry.
Result<> validate_policies(const ArrayOptions& options);

// Fails if the options say something else than the array was created with.
Result<> match_geometry(const ArrayOptions& options, const Label& label);

}  // namespace eplog
