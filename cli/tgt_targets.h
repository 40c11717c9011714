// Where tgt's own configuration declares an array.
#pragma once

#include <string>

namespace eplog::cli {

// The command that makes tgt set up the array's target afresh, or an empty text if no target in
// $EPLOG_TARGETS_CONF or /etc/tgt/targets.conf, or in what that includes, has the array.
std::string command_to_serve(const std::string& config_path);

}  // namespace eplog::cli
