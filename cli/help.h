// What the help adds to the table of commands: examples, and a guess at a mistyped command.
#pragma once

#include <string>
#include <string_view>

namespace eplog::cli {

// A paragraph for the end of a command's help.
std::string examples_of(std::string_view command);

// Says that there is no such command, and which may have been meant.
std::string no_such_command(const std::string& word);

}  // namespace eplog::cli
