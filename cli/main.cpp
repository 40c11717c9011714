// Turns the table of commands into a command-line parser. Only this file sees CLI11.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <exception>
#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/output.h"

namespace eplog::cli {
namespace {

void declare(CLI::App& app, const Parameter& parameter, Arguments& arguments) {
  CLI::Option* option = nullptr;
  if (const auto* flag = std::get_if<bool Arguments::*>(&parameter.field)) {
    option = app.add_flag(parameter.name, arguments.**flag, parameter.help);
  } else if (const auto* word = std::get_if<std::string Arguments::*>(&parameter.field)) {
    option = app.add_option(parameter.name, arguments.**word, parameter.help);
  } else if (const auto* given = std::get_if<Arguments::Given Arguments::*>(&parameter.field)) {
    const auto store = [&value = arguments.**given](const std::string& text) { value = text; };
    option = app.add_option_function<std::string>(parameter.name, store, parameter.help);
  } else {
    const auto words = std::get<std::vector<std::string> Arguments::*>(parameter.field);
    option = app.add_option(parameter.name, arguments.*words, parameter.help);
    option->allow_extra_args(option->get_positional());
  }
  option->required(parameter.required);
}

Exit execute(const Command& command, const Arguments& arguments) {
  const Result<Exit> result = command.run(arguments);
  if (!result) {
    if (arguments.json) print_json({{"error", result.error().message}});
    complain(result.error().message);
  }
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    complain("cannot write to standard output");
    return Exit::error;
  }
  return result.value_or(Exit::error);
}

Exit parse_and_execute(int argc, char** argv) {
  CLI::App app("Manages eplog arrays, served or stopped.", "eplogctl");
  app.set_version_flag("--version", "eplogctl " EPLOG_VERSION);
  app.require_subcommand(0, 1);
  Arguments arguments;
  const std::vector<Command> commands = all_commands();
  for (const Command& command : commands) {
    CLI::App& parser = *app.add_subcommand(command.name, command.summary);
    for (const Parameter& parameter : command.parameters) declare(parser, parameter, arguments);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (argc > 1 && argv[1][0] != '-' && app.get_subcommands().empty()) {
      return wrong_usage(std::string("there is no command '") + argv[1] + "'; see eplogctl --help");
    }
    return app.exit(error) == 0 ? Exit::ok : Exit::usage;
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return execute(command, arguments);
  }
  std::cerr << app.help();
  return Exit::usage;
}

}  // namespace
}  // namespace eplog::cli

int main(int argc, char** argv) {
  try {
    return static_cast<int>(eplog::cli::parse_and_execute(argc, argv));
  } catch (const std::exception& error) {
    eplog::cli::complain(error.what());
    return static_cast<int>(eplog::cli::Exit::error);
  }
}
