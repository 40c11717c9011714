// spare add, spare remove and relist: the commands that keep the config file's devices up to date.
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/drift.h"
#include "cli/members.h"
#include "cli/session.h"
#include "control/names.h"

namespace eplog::cli {
namespace {

struct Listed {
  Json status;
  Drift drift;
};

Result<Listed> compare_with_file(const Json& status, const std::string& config_path) {
  return config::load(config_path).map([&](const config::Config& config) {
    return Listed{status, find_drift(config, status)};
  });
}

Result<> add_spare(Session& session, const Listed& listed, const Arguments& arguments) {
  const auto path = find_newcomer(listed.status, arguments.device);
  if (!path) return failure(path.error());
  const Role role = arguments.log ? Role::log : Role::ssd;
  return config::change_listings(
      session.config_path(), {{*path, role, config::ListedAs::spare}}, [&] {
        return session.request({"add-spare", std::string(control::name_of(role)), *path,
                                arguments.force ? "force" : "check"});
      });
}

Result<> remove_spare(Session& session, const Listed& listed, const Arguments& arguments) {
  std::vector<std::string> spares = paths_of(listed.status.at("spares"));
  const std::vector<std::string> known_to_array = spares;
  for (const config::Listing& spare : listed.drift.spares_only_in_file) {
    spares.push_back(spare.device);
  }
  const auto path = find_device(spares, session.config_path(), arguments.device);
  if (!path) {
    if (path.error().code != ErrorCode::not_found) return failure(path.error());
    return failure(ErrorCode::not_found,
                   fmt::format("{} is no unused spare of {}; `eplogctl status` lists them",
                               arguments.device, text_at(listed.status, "/name")));
  }
  return config::change_listings(session.config_path(), {{*path}}, [&] {
    const bool is_known = find_device(known_to_array, session.config_path(), *path).has_value();
    return is_known ? session.request({"remove-spare", *path}) : Result<>();
  });
}

}  // namespace

Result<Exit> run_spare(const Arguments& arguments) {
  const bool adds = arguments.action == "add";
  if (!adds && arguments.action != "remove") {
    return wrong_usage("write `spare add CONFIG DEVICE` or `spare remove CONFIG DEVICE`");
  }
  return Session::run(arguments.config, [&](Session& session) {
    return session.status()
        .and_then(
            [&](const Json& status) { return compare_with_file(status, session.config_path()); })
        .and_then([&](const Listed& listed) {
          return (adds ? add_spare : remove_spare)(session, listed, arguments);
        })
        .map([] { return Exit::ok; });
  });
}

Result<Exit> run_relist(const Arguments& arguments) {
  const Result<Json> status = observe(arguments.config);
  if (!status) return failure(status.error());
  const std::string path = text_at(*status, "/config");
  const Result<Listed> listed = compare_with_file(*status, path);
  if (!listed) return failure(listed.error());
  const std::vector<config::Listing> corrections = listed->drift.corrections();
  return config::change_listings(path, corrections, [] { return Result<>(); }).map([&] {
    for (const config::Listing& listing : corrections) {
      print_line(fmt::format(
          "{} is {}", listing.device,
          listing.as == config::ListedAs::member ? "now listed as a member" : "no longer listed"));
    }
    if (corrections.empty()) print_line(path + " lists the members as they are");
    return Exit::ok;
  });
}

}  // namespace eplog::cli
