#include "cli/setup_diagnosis.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/drift.h"
#include "cli/members.h"
#include "cli/tgt_targets.h"

namespace eplog::cli {
namespace {

std::string command_to_add(const Json& status, Role role, const std::string& path) {
  return command_for(status, role == Role::log ? "spare add --log" : "spare add", shell_word(path));
}

std::string devices_text(const std::vector<config::Listing>& listings) {
  std::string text;
  for (const config::Listing& each : listings) text += (text.empty() ? "" : ", ") + each.device;
  return text;
}

Finding diagnose_open_failure(const Json& status) {
  const std::string command = command_to_serve(text_at(status, "/config"));
  return {fmt::format("Its LUN failed to open at {}: {}", text_at(status, "/open_failure/time"),
                      text_at(status, "/open_failure/cause")),
          command.empty()
              ? "Mend that, and add the LUN again as before; tgt's targets.conf does not have it."
              : "Mend that, and set up its target again, which logs that target's hosts out:",
          command};
}

void diagnose_drift(const Json& status, const Drift& drift, std::vector<Finding>& findings) {
  const std::string relist = command_for(status, "relist");
  if (!drift.unlisted_members.empty()) {
    findings.push_back(
        {fmt::format("Its config file does not list {}, so the next start would go without.",
                     devices_text(drift.unlisted_members)),
         "Bring the file up to date:", relist});
  }
  if (!drift.spares_in_use.empty()) {
    findings.push_back(
        {fmt::format("{} took over as a spare, from {}.", devices_text(drift.spares_in_use),
                     drift.former_members.empty() ? "a member that was lost"
                                                  : devices_text(drift.former_members)),
         "Take the old device out, and add a new spare. This updates the config file, if you like:",
         relist, Exit::ok});
  } else if (!drift.former_members.empty()) {
    findings.push_back({fmt::format("Its config file lists {}, which it does not use.",
                                    devices_text(drift.former_members)),
                        "Bring the file up to date:", relist, Exit::ok});
  }
  for (const config::Listing& spare : drift.spares_only_in_file) {
    findings.push_back(
        {fmt::format("The spare {} was listed after the array started.", spare.device),
         "It counts from the next start, or after:",
         command_to_add(status, spare.role, spare.device), Exit::ok});
  }
  for (const std::string& spare : drift.spares_only_in_array) {
    findings.push_back({fmt::format("The spare {} is no longer in the config file.", spare),
                        "It counts until the next start, or until:",
                        command_for(status, "spare remove", shell_word(spare)), Exit::ok});
  }
}

}  // namespace

std::vector<Finding> diagnose_setup(const Json& status) {
  std::vector<Finding> findings;
  if (!status.at("open_failure").is_null()) findings.push_back(diagnose_open_failure(status));
  if (const std::string problem = text_at(status, "/config_problem"); !problem.empty()) {
    findings.push_back({"Its config file would fail at the next start: " + problem,
                        "Mend the file, and check it:", command_for(status, "settle")});
  } else if (status.at("state") == "online" || status.at("state") == "degraded") {
    const auto config = config::load(text_at(status, "/config"));
    if (config) diagnose_drift(status, find_drift(*config, status), findings);
  }
  for (const Json& spare : status.at("spares")) {
    if (text_at(spare, "/problem").empty()) continue;
    const std::string path = text_at(spare, "/path");
    findings.push_back(
        {fmt::format("The spare {} cannot take over: {}", path, text_at(spare, "/problem")),
         "Drop it with `spare remove`, or mend it and have it checked:",
         command_to_add(status, role_of(spare), path), Exit::ok});
  }
  return findings;
}

}  // namespace eplog::cli
