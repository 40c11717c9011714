// What an array does not notice until its next start: changes to its config file and its spares.
#pragma once

#include "cli/output.h"

namespace eplog::cli {

// Adds `config_problem` to a status: why the file would not open the array again, or an empty text.
// Gives a `problem` to each spare that is absent or too small. No device is opened.
void check_setup(Json& status);

}  // namespace eplog::cli
