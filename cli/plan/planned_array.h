// The array that `plan` is about: one described by options, or a config file's.
#pragma once

#include <eplog/provision.h>

#include <optional>
#include <string_view>

#include "cli/command.h"

namespace eplog::cli {

struct PlannedArray {
  CreateReport layout;
  std::optional<double> measured_write_ratio;  // If it exists, and has had enough writes.
};

// Empty if the arguments describe exactly one array.
std::string_view misuse_of_plan(const Arguments& given);
Result<PlannedArray> find_planned_array(const Arguments& given);

}  // namespace eplog::cli
