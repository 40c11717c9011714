// Turns the table of commands into a command-line parser. Only this file sees CLI11.
#include <CLI/CLI.hpp>
#include <cstdio>
#include <exception>
#include <nlohmann/json.hpp>

#include "cli/array_names.h"
#include "cli/command.h"
#include "cli/help.h"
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

// Commands see only paths.
Result<> find_configs(Arguments& arguments) {
  const auto resolve = [](std::string& word) {
    return find_config(word).map([&](const std::string& path) { word = path; });
  };
  Result<> found = arguments.config.empty() ? Result<>() : resolve(arguments.config);
  for (std::string& word : arguments.configs) {
    if (found) found = resolve(word);
  }
  return found;
}

Exit print_help(const CLI::App& app, const std::string& topic) {
  const std::vector<const CLI::App*> parsers =
      app.get_subcommands([&](const CLI::App* parser) { return parser->get_name() == topic; });
  if (!topic.empty() && parsers.empty()) return wrong_usage(no_such_command(topic));
  const CLI::App* parser = topic.empty() ? &app : parsers.front();
  std::cout << CLI::Formatter().make_help(parser, topic.empty() ? "eplogctl" : "eplogctl " + topic,
                                          CLI::AppFormatMode::Normal);
  return Exit::ok;
}

Exit execute(const Command& command, Arguments& arguments) {
  const Result<Exit> result =
      find_configs(arguments).and_then([&] { return command.run(arguments); });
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
  app.footer("eplogctl help COMMAND shows a command's options and examples.");
  Arguments arguments;
  const std::vector<Command> commands = all_commands();
  for (const Command& command : commands) {
    CLI::App& parser = *app.add_subcommand(command.name, command.summary);
    parser.footer(examples_of(command.name));
    for (const Parameter& parameter : command.parameters) declare(parser, parameter, arguments);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (argc > 1 && argv[1][0] != '-' && app.get_subcommands().empty()) {
      return wrong_usage(no_such_command(argv[1]));
    }
    return app.exit(error) == 0 ? Exit::ok : Exit::usage;
  }
  for (const Command& command : commands) {
    if (!app.got_subcommand(command.name)) continue;
    return command.run != nullptr ? execute(command, arguments) : print_help(app, arguments.action);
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
