// How users name arrays on the command line.
#pragma once

#include <eplog/result.h>

#include <string>

namespace eplog::cli {

// The config file that CONFIG stands for. A path stands for itself. A word that is no file here may
// be the name of an array that `list` shows, or else that of its config file.
Result<std::string> find_config(const std::string& word);

}  // namespace eplog::cli
