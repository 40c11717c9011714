#include "cli/diagnosis.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/members.h"
#include "cli/setup_diagnosis.h"

namespace eplog::cli {
namespace {

bool holds_store(const Json& status) { return text_at(status, "/contents") == "kv-store"; }

std::optional<Finding> diagnose_member(const Json& status, const Json& member) {
  const std::string state = text_at(member, "/state");
  const std::string name = member_name(member);
  const std::string word = shell_word(name);
  if (member.value("silent", false)) {
    return Finding{name + " is silent, and commands are waiting for it.",
                   "All goes on when it answers. If this lasts, check its controller and cables.",
                   ""};
  }
  if (member.value("slow", false)) {
    return Finding{name +
                       " is far slower than the other SSDs. Reads go round it while parity allows, "
                       "but writes wait for it.",
                   "Check its health and cables. If this lasts, replace it:",
                   command_for(status, "replace", word + " NEW")};
  }
  if (state == "online") {
    const std::uint64_t errors = number_at(member, "/read_errors") +
                                 number_at(member, "/write_errors") +
                                 number_at(member, "/checksum_errors");
    if (errors == 0) return std::nullopt;
    return Finding{fmt::format("{} has had {}.", name, counted(errors, "error")),
                   "Scrub. If the count goes on rising, replace the device; otherwise clear it:",
                   command_for(status, "clear"), Exit::ok};
  }
  if (state == "rebuilding") {
    return Finding{
        name + " is being rebuilt.",
        status.at("served") == true ? "Wait for it:" : "Serve the array, or finish here:",
        command_for(status, "wait")};
  }
  const std::string reason = text_at(member, "/reason");
  const std::string problem =
      fmt::format("{} is {}{}{}.", name, state, reason.empty() ? "" : ": ", reason);
  if (member.value("rejoins", false) && !text_at(member, "/path").empty()) {
    return Finding{problem, "It rejoins by itself once it answers. If it never does, replace it:",
                   command_for(status, "replace", word + " NEW")};
  }
  if (member.value("storage_full", false)) {
    return Finding{problem, "Make room in the file system or pool that holds it. Then:",
                   command_for(status, "online", word)};
  }
  if (state == "offline" || state == "stale") {
    return Finding{problem, "Bring it up to date:", command_for(status, "online", word)};
  }
  return Finding{problem,
                 text_at(member, "/path").empty()
                     ? "Rebuild it on a new device, or on the old one if that is back:"
                     : "Rebuild it on a new device, or leave out NEW if the old path works again:",
                 command_for(status, "replace", word + " NEW")};
}

bool has_enough_ssds(const Json& status) {
  const std::uint64_t online = std::ranges::count_if(status.at("members"), [](const Json& member) {
    return text_at(member, "/role") == "ssd" && text_at(member, "/state") == "online";
  });
  return online + number_at(status, "/parity") >= number_at(status, "/ssds");
}

std::optional<Finding> diagnose_space(const Json& status) {
  if (status.at("dedup").is_null()) return std::nullopt;
  const std::uint64_t capacity = number_at(status, "/dedup/capacity_bytes");
  const std::uint64_t left =
      capacity - std::min(capacity, number_at(status, "/dedup/stored_bytes"));
  if (capacity >= number_at(status, "/size_bytes") || left > capacity / 10) return std::nullopt;
  return Finding{left == 0
                     ? "It is over-committed and full, so writes of new data fail."
                     : "It is over-committed, with " + size_text(left) + " left for new data.",
                 "Delete data on the hosts and have them unmap it, as fstrim does.", ""};
}

// A store cannot be exported.
Finding diagnose_lost_log(const Json& status) {
  const std::string problem = "It has enough SSDs to start without its newest writes.";
  if (status.at("served") == true) {
    return {"It may be able to start without its newest writes.",
            "If nothing else helps, stop serving it. Status then tells what can be rescued.", "",
            Exit::damaged};
  }
  if (holds_store(status)) {
    return {problem, "If nothing else helps, give those writes up:",
            command_for(status, "rescue --accept-data-loss"), Exit::damaged};
  }
  return {problem, "If nothing else helps, see what remains before `rescue`:",
          command_for(status, "export --accept-data-loss", "IMAGE"), Exit::damaged};
}

// Nothing can be replaced now, and a device that is overwritten might have saved the array.
Finding diagnose_fault(const Json& status) {
  const auto any_member = [&](auto is_so) {
    return std::ranges::any_of(status.at("members"), is_so);
  };
  Finding finding{text_at(status, "/problem"),
                  "No member is lost now. Start it afresh:", command_for(status, "clear"),
                  Exit::damaged};
  if (any_member([](const Json& member) { return member.value("storage_full", false); })) {
    finding.action = "Make room in the file system or pool that holds the members. Then:";
  } else if (any_member([](const Json& member) {
               return member.at("state") != "online" || member.value("silent", false);
             })) {
    finding.action = "Reconnect the lost members and write to none of them. Then:";
  } else if (status.value("metadata_damaged", false)) {
    finding.action =
        "No member is missing, so something has overwritten them. Stop that, and keep copies of "
        "them. What cannot be rescued must come from a backup.";
    finding.command.clear();
  }
  return finding;
}

Finding diagnose_loss(const Json& status) {
  const std::string problem =
      fmt::format("{} in {} cannot be read or rebuilt.", size_text(lost_bytes(status)),
                  counted(status.at("lost").size(), "range"));
  if (holds_store(status)) {
    return {problem, "The store takes no changes until the damaged pairs are erased:",
            command_for(status, "kv repair --accept-data-loss"), Exit::damaged};
  }
  return {problem,
          "Restore what was there from a backup. A range works again once it is rewritten.", "",
          Exit::damaged};
}

std::vector<Finding> gravest_first(const std::vector<Finding>& findings) {
  std::vector<Finding> sorted;
  for (const Exit severity : {Exit::damaged, Exit::attention, Exit::ok}) {
    std::ranges::copy_if(findings, std::back_inserter(sorted),
                         [&](const Finding& finding) { return finding.severity == severity; });
  }
  return sorted;
}

}  // namespace

std::string command_for(const Json& status, std::string_view verb, const std::string& rest) {
  return fmt::format("eplogctl {} {}{}{}", verb, shell_word(text_at(status, "/config")),
                     rest.empty() ? "" : " ", rest);
}

std::uint64_t lost_bytes(const Json& status) {
  std::uint64_t bytes = 0;
  for (const Json& extent : status.at("lost")) bytes += number_at(extent, "/length_bytes");
  return bytes;
}

std::vector<Finding> diagnose(const Json& status) {
  std::vector<Finding> findings = diagnose_setup(status);
  const std::string state = text_at(status, "/state");
  if (state == "faulted") {
    findings.push_back(diagnose_fault(status));
    if (status.value("can_be_rescued", has_enough_ssds(status))) {
      findings.push_back(diagnose_lost_log(status));
    }
  } else if (state == "starting") {
    findings.push_back({"It is recovering, and serves no data yet.", "Wait.", ""});
    for (const Json& member : status.at("members")) {
      if (!member.value("silent", false) && !member.value("rejoins", false)) continue;
      findings.push_back(
          {member_name(member) + " does not answer.", "Check its controller and cables.", ""});
    }
  } else {
    for (const Json& member : status.at("members")) {
      if (auto finding = diagnose_member(status, member)) findings.push_back(std::move(*finding));
    }
  }
  if (auto finding = diagnose_space(status)) findings.push_back(std::move(*finding));
  if (!status.at("lost").empty()) findings.push_back(diagnose_loss(status));
  if (status.value("/flush/may_be_taken_back"_json_pointer, false)) {
    findings.push_back(
        {"It crashed and lost an SSD's data at once, with flush = fast. The LUN may "
         "show a moment just before the last flushes.",
         "Check what the hosts wrote last. Then:", command_for(status, "clear"), Exit::damaged});
  }
  return gravest_first(findings);
}

}  // namespace eplog::cli
