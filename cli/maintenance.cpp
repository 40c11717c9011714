// commit, checkpoint, clear, set and rescue.
#include <fmt/core.h>

#include "cli/command.h"
#include "cli/discovery.h"
#include "cli/session.h"
#include "config/edit.h"
#include "config/ini.h"
#include "config/keys.h"

namespace eplog::cli {
namespace {

Result<Exit> send_request(const std::string& config_path, const control::Words& words) {
  return Session::run(config_path, [&](Session& session) {
    return session.request(words).map([] { return Exit::ok; });
  });
}

struct SettingsChange {
  std::vector<config::Setting> settings;
  control::Words rates{"set-rates", "", ""};
  control::Words commit{"set", "", ""};

  // The array may refuse the rates, so they go first.
  Result<> apply_to(Session& session) const {
    for (const control::Words* request : {&rates, &commit}) {
      if (request->at(1).empty() && request->at(2).empty()) continue;
      if (auto applied = session.request(*request); !applied) return applied;
    }
    return {};
  }
};

// `assignment` is [SECTION.]KEY=VALUE, for a key of [commit] or [repair].
Result<> add_assignment(std::string_view assignment, SettingsChange& change) {
  const std::size_t equals = assignment.find('=');
  std::string name = config::keyword(assignment.substr(0, equals));
  const std::string section = name.ends_with("_rate") ? "repair" : "commit";
  if (name.starts_with(section + ".")) name.erase(0, section.size() + 1);
  const auto key = config::find_key(section, name);
  if (!key || equals == std::string_view::npos) {
    return failure(ErrorCode::invalid,
                   fmt::format("'{}': write idle=TIME, write_count=NUMBER, min_rate=RATE or "
                               "max_rate=RATE; other settings are read from the config file when "
                               "the array starts",
                               assignment));
  }
  const std::string_view value = config::trim(assignment.substr(equals + 1));
  config::Config parsed;
  if (const auto applied = (*key)->apply({.value = value}, parsed); !applied) {
    return failure(ErrorCode::invalid, fmt::format("{}: {}", assignment, applied.error().message));
  }
  change.settings.push_back({section, name, std::string(value)});
  if (name == "write_count") change.commit[1] = std::to_string(parsed.array.commit.write_count);
  if (name == "idle") change.commit[2] = std::to_string(parsed.array.commit.idle.count());
  if (name == "min_rate") change.rates[1] = std::to_string(parsed.array.repair.min_rate);
  if (name == "max_rate") change.rates[2] = std::to_string(parsed.array.repair.max_rate);
  return {};
}

}  // namespace

Result<Exit> run_commit(const Arguments& arguments) {
  return send_request(arguments.config, {"commit"});
}

Result<Exit> run_checkpoint(const Arguments& arguments) {
  return send_request(arguments.config, {"checkpoint"});
}

Result<Exit> run_clear(const Arguments& arguments) {
  control::forget_open_failure(arguments.config);
  return send_request(arguments.config, {"clear"});
}

Result<Exit> run_set(const Arguments& arguments) {
  SettingsChange change;
  for (const std::string& assignment : arguments.settings) {
    if (auto added = add_assignment(assignment, change); !added) return failure(added.error());
  }
  const auto socket = find_server(arguments.config);
  if (!socket) return failure(socket.error());
  if (!socket->has_value()) {
    if (arguments.temporary) {
      return failure(ErrorCode::stopped, "the array is not served, so --temporary changes nothing");
    }
    return config::change_settings(arguments.config, change.settings, [] { return Result<>(); })
        .map([] { return Exit::ok; });
  }
  return Session::run(arguments.config, [&](Session& session) {
    const auto apply = [&] { return change.apply_to(session); };
    const Result<> changed = arguments.temporary ? apply()
                                                 : config::change_settings(session.config_path(),
                                                                           change.settings, apply);
    return changed.map([] { return Exit::ok; });
  });
}

Result<Exit> run_rescue(const Arguments& arguments) {
  const auto checkpoint = [](Session& session) {
    return session.request({"checkpoint"}).map([] {
      print_line("The array starts again. Check its file systems before you trust them.");
      return Exit::ok;
    });
  };
  return require_stopped(arguments.config).and_then([&] {
    return Session::run(arguments.config, checkpoint, arguments.accept_data_loss);
  });
}

}  // namespace eplog::cli
