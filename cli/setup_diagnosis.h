// The findings about what stands around an array: tgt, its config file and its spares.
#pragma once

#include "cli/diagnosis.h"

namespace eplog::cli {

// For a status that check_setup() has completed.
std::vector<Finding> diagnose_setup(const Json& status);

}  // namespace eplog::cli
