// What is wrong with an array, and what to type to mend it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/command.h"
#include "cli/output.h"

namespace eplog::cli {

struct Finding {
  std::string problem;
  std::string action;
  std::string command;  // Ready for a shell, but for the placeholders NEW and IMAGE. Or empty.
  Exit severity = Exit::attention;
};

// "eplogctl `verb` CONFIG `rest`"
std::string command_for(const Json& status, std::string_view verb, const std::string& rest = "");

std::uint64_t lost_bytes(const Json& status);

// The gravest come first.
std::vector<Finding> diagnose(const Json& status);

}  // namespace eplog::cli
