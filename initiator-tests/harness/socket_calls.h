// Counts the system calls that a process's first thread makes on sockets.
#pragma once

#include <sys/types.h>

#include <functional>

namespace eplog::test {

// Those made while `work` runs, epoll_ctl among them. The module's look at each socket once a
// second is left out, so the count does not depend on time.
std::size_t count_socket_calls(pid_t process, const std::function<void()>& work);

}  // namespace eplog::test
