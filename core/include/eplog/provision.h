// Making, inspecting and erasing arrays that are not open. These calls block.
//
// A null environment means linux_environment().
#pragma once

#include <eplog/environment.h>
#include <eplog/options.h>
#include <eplog/result.h>
#include <eplog/status.h>

#include <cstdint>
#include <string>

namespace eplog {

struct CreateOptions {
  bool force = false;    // Overwrite file systems, partition tables and other arrays.
  bool dry_run = false;  // Check everything, write nothing.
};

struct CreateReport {
  Identity identity;
  std::uint64_t capacity_bytes = 0;  // The largest size that these devices hold.
  std::uint64_t spare_bytes = 0;     // On each SSD, with the array full.
  std::uint64_t log_capacity_bytes = 0;
  std::uint64_t memory_when_full_bytes = 0;  // The least RAM in which it runs, however full.
  std::uint64_t memory_available_bytes = 0;
};

// Checks every device before it writes to any, so a refusal has changed nothing.
Result<CreateReport> create(const ArrayOptions& options, const CreateOptions& how = {},
                            Environment* environment = nullptr);

// What create() would report if the devices had these sizes. Their paths are only counted.
Result<CreateReport> plan(const ArrayOptions& options, std::uint64_t ssd_bytes,
                          std::uint64_t log_device_bytes, Environment* environment = nullptr);

// The same for the array that a device is a member of. Its label gives the geometry, and the
// options only the policies.
Result<CreateReport> plan_of_member(const ArrayOptions& options, const std::string& path,
                                    Environment* environment = nullptr);

// Checks, without any device, that the options say nothing else than this array was created with.
Result<> validate(const ArrayOptions& options, const Identity& array);

// Erases the labels of the array's members, and returns how many. Other devices are left alone.
Result<unsigned> destroy(const ArrayOptions& options, Environment* environment = nullptr);

// One device's label.
struct LabelReport {
  Identity identity;
  unsigned format_version = 0;
  std::uint64_t generation = 0;  // Rises at every start, stop and change of members.
  Role role = Role::ssd;
  unsigned position = 0;                   // Among the members of its role, from 0.
  std::vector<MemberState> member_states;  // As this device last heard; SSDs first.
  std::uint64_t ssd_bytes = 0;             // The least size of a member in each role.
  std::uint64_t log_device_bytes = 0;
  unsigned spare_percent = 0;
};

// Works on the member of an open array too.
Result<LabelReport> examine(const std::string& path, Environment* environment = nullptr);

}  // namespace eplog
