// scrub, replace, offline, online and wait.
#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/members.h"
#include "cli/progress.h"
#include "cli/session.h"
#include "config/edit.h"

namespace eplog::cli {
namespace {

const char* repair_outlook(const Session& session) {
  return session.served() ? "it goes on in the background"
                          : "it resumes when the array next starts";
}

// Shows progress until no repair is under way, and returns the status then.
Result<Json> follow_repairs(Session& session) {
  constexpr std::chrono::milliseconds kLongestPause{250};
  std::chrono::milliseconds pause{5};
  for (ProgressDisplay display;; pause = std::min(2 * pause, kLongestPause)) {
    auto status = session.status();
    if (!status) return status;
    if (text_at(*status, "/state") == "faulted") {
      return failure(ErrorCode::faulted, text_at(*status, "/problem"));
    }
    const char* repair = status->at("rebuild").is_null() ? "scrub" : "rebuild";
    if (!status->at(repair).is_null()) {
      display.show(repair, status->at(repair));
    } else if (text_at(*status, "/state") != "starting") {
      break;
    }
    if (ProgressDisplay::interrupted()) {
      return failure(ErrorCode::stopped, fmt::format("interrupted; {}", repair_outlook(session)));
    }
    std::this_thread::sleep_for(pause);
  }
  return session.request({"wait"}).and_then([&] { return session.status(); });
}

Exit report_losses(const Json& status) {
  if (status.at("lost").empty()) return Exit::ok;
  complain("some data is damaged beyond repair; `eplogctl status` lists it");
  return Exit::damaged;
}

Result<Exit> scrub_one(Session& session, const Arguments& arguments) {
  const auto status = session.request({"scrub"}).and_then(
      [&] { return arguments.no_wait ? session.status() : follow_repairs(session); });
  if (!status) return failure(status.error());
  const std::string name = text_at(*status, "/name");
  if (status->value("scrub_stopped", false)) {
    return failure(ErrorCode::stopped, "the scrub was stopped on request");
  }
  const Json report = arguments.no_wait ? Json() : status->at("last_scrub");
  if (arguments.json) {
    Json json{{"name", name}, {"config", status->at("config")}, {"done", !report.is_null()}};
    if (!report.is_null()) json.update(report);
    print_json_line(json);
  } else if (report.is_null()) {
    print_line(fmt::format("{}: the scrub has begun; {}", name, repair_outlook(session)));
  } else {
    print_line(fmt::format("{}: the scrub {}", name, scrub_report_text(report)));
  }
  return arguments.no_wait ? Exit::ok : report_losses(*status);
}

Result<Exit> stop_scrub(Session& session, const Arguments& arguments) {
  const auto status = session.status();
  if (!status) return failure(status.error());
  if (auto stopped = session.request({"stop-scrub"}); !stopped) return failure(stopped.error());
  const std::string name = text_at(*status, "/name");
  const bool stopped = !status->at("scrub").is_null();
  if (arguments.json) {
    print_json_line(
        {{"name", name}, {"config", status->at("config")}, {"done", false}, {"stopped", stopped}});
  } else {
    print_line(name + (stopped ? ": the scrub is stopped" : ": no scrub is under way"));
  }
  return Exit::ok;
}

// `array` is from survey(). Hours may have passed since, and an array that has stopped may be
// another server's by now.
Result<Exit> run_if_served(const Json& array, const Session::Work& work) {
  if (text_at(array, "/state") == "unknown") {
    return failure(ErrorCode::io, text_at(array, "/problem"));
  }
  const std::string config_path = text_at(array, "/config");
  if (!require_stopped(config_path)) return Session::run(config_path, work);
  complain(config_path + " is stopped, and is left alone");
  return Exit::ok;
}

Result<Exit> rebuild_member(Session& session, const NamedMember& member,
                            const Arguments& arguments) {
  const Result<std::string> found = arguments.new_device.empty()
                                        ? member.path
                                        : session.status().and_then([&](const Json& status) {
                                            return find_newcomer(status, arguments.new_device);
                                          });
  if (!found) return failure(found.error());
  const std::string& device = *found;
  if (device.empty()) {
    return failure(
        ErrorCode::invalid,
        arguments.device + " has no path; name a device: eplogctl replace CONFIG OLD NEW");
  }
  const auto started =
      config::replace_device(session.config_path(), member.role, member.path, device, [&] {
        return session.request(
            {"replace", member.path, device, arguments.force ? "force" : "check"});
      });
  if (!started) return failure(started.error());
  if (arguments.no_wait) {
    print_line(fmt::format("the rebuild of {} has begun; {}", device, repair_outlook(session)));
    return Exit::ok;
  }
  return follow_repairs(session).map([&](const Json& status) {
    print_line(fmt::format("{}: rebuilt {}; the array is {}", text_at(status, "/name"), device,
                           text_at(status, "/state")));
    return report_losses(status);
  });
}

Result<Exit> with_member(const Arguments& arguments,
                         const std::function<Result<Exit>(Session&, const NamedMember&)>& work) {
  return Session::run(arguments.config, [&](Session& session) {
    return session.status()
        .and_then([&](const Json& status) {
          return find_member(status, session.config_path(), arguments.device);
        })
        .and_then([&](const NamedMember& member) { return work(session, member); });
  });
}

}  // namespace

Result<Exit> run_scrub(const Arguments& arguments) {
  if (arguments.all != arguments.config.empty()) {
    return wrong_usage("scrub takes either an array or --all");
  }
  const auto scrub = [&](Session& session) {
    return (arguments.stop ? stop_scrub : scrub_one)(session, arguments);
  };
  if (!arguments.all) return Session::run(arguments.config, scrub);

  const Json arrays = survey({});
  if (arrays.empty()) complain("there is no array to scrub");
  Exit worst = Exit::ok;
  for (const Json& array : arrays) {
    if (ProgressDisplay::interrupted()) break;
    const Result<Exit> result = run_if_served(array, scrub);
    if (!result) complain(text_at(array, "/config") + ": " + result.error().message);
    worst = std::max(worst, result.value_or(Exit::error));
  }
  return worst;
}

Result<Exit> run_replace(const Arguments& arguments) {
  return with_member(arguments, [&](Session& session, const NamedMember& member) {
    return rebuild_member(session, member, arguments);
  });
}

Result<Exit> run_online(const Arguments& arguments) {
  return with_member(arguments, [&](Session& session, const NamedMember& member) -> Result<Exit> {
    if (!member.online) return rebuild_member(session, member, arguments);
    print_line(member.path + " is online already");
    return Exit::ok;
  });
}

Result<Exit> run_offline(const Arguments& arguments) {
  return with_member(arguments, [](Session& session, const NamedMember& member) {
    return session.request({"offline", member.path}).map([] { return Exit::ok; });
  });
}

Result<Exit> run_wait(const Arguments& arguments) {
  return Session::run(arguments.config,
                      [](Session& session) { return follow_repairs(session).map(report_losses); });
}

}  // namespace eplog::cli
