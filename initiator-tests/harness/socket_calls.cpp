#include "harness/socket_calls.h"

#include <csignal>
#include <sstream>

#include "harness/system.h"

namespace eplog::test {

std::size_t count_socket_calls(pid_t process, const std::function<void()>& work) {
  Process tracer({"strace", "--decode-fds=path", "--trace=!getsockopt",
                  "--attach=" + std::to_string(process)});
  wait_until("strace sees the event loop", [&] {
    require(tracer.running(), "strace has ended: " + tracer.output());
    return tracer.output().find("epoll_") != std::string::npos;
  });
  work();
  require_call(kill(tracer.id(), SIGTERM), "kill");
  tracer.wait();

  std::istringstream lines(tracer.output());
  std::size_t count = 0;
  for (std::string line; std::getline(lines, line);) {
    if (line.find("<socket:") != std::string::npos) ++count;
  }
  return count;
}

}  // namespace eplog::test
