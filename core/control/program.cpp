#include "control/program.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>

#include <csignal>

#include "io/system.h"

namespace eplog::control {
namespace {

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

Result<pid_t> spawn(std::vector<std::string>& arguments, std::vector<std::string>& variables) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // An inherited device or listening socket would outlive the server and block its restart.
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);

  pid_t child = 0;
  const int error = posix_spawn(&child, arguments[0].c_str(), &files, &attributes,
                                pointers_to(arguments).data(), pointers_to(variables).data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) return system_failure("cannot run " + arguments[0], error);
  return child;
}

}  // namespace

Result<> run_program(std::vector<std::string> arguments, std::vector<std::string> variables,
                     const std::function<bool()>& give_up) {
  variables.emplace_back("PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin");
  const auto child = spawn(arguments, variables);
  if (!child) return failure(child.error());

  // waitpid() fails if the host has collected the child itself; then the outcome is unknown.
  int status = 0;
  while (::waitpid(*child, &status, WNOHANG) == 0) {
    if (give_up()) {
      ::kill(-*child, SIGKILL);
      ::waitpid(*child, &status, 0);
      return failure(ErrorCode::io, arguments[0] + " took too long, and was killed");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  if (status == 0) return {};
  return failure(ErrorCode::io,
                 WIFEXITED(status)
                     ? fmt::format("{} exited with status {}", arguments[0], WEXITSTATUS(status))
                     : fmt::format("{} died of signal {}", arguments[0], WTERMSIG(status)));
}

}  // namespace eplog::control
