#include "control/protocol.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <charconv>
#include <filesystem>

#include "control/run_directory.h"

namespace eplog::control {
namespace {

// Calls bind() or connect(). A long path is reached through a descriptor of its folder.
bool attach(int socket, const std::filesystem::path& path,
            int (*action)(int, const sockaddr*, socklen_t)) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::string name = path;
  FileDescriptor folder;
  if (name.size() >= sizeof address.sun_path) {
    folder = FileDescriptor(::open(path.parent_path().c_str(), O_PATH | O_CLOEXEC));
    if (!folder) return false;
    name = fmt::format("/proc/self/fd/{}/{}", folder.get(), path.filename().string());
  }
  name.copy(address.sun_path, sizeof address.sun_path - 1);
  return action(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

FileDescriptor new_socket() {
  return FileDescriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
}

class Deadline {
 public:
  explicit Deadline(Timeout timeout) : timeout_(timeout) {}

  Result<> await(int socket, short events) const {
    int left_ms = -1;
    if (timeout_) {
      const auto left = start_ + *timeout_ - std::chrono::steady_clock::now();
      left_ms = static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(left).count());
      if (left_ms <= 0) return system_failure("control socket", ETIMEDOUT);
    }
    pollfd watch{socket, events, 0};
    ::poll(&watch, 1, left_ms);
    return {};
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Timeout timeout_;
};

bool must_wait() { return errno == EAGAIN || errno == EINTR; }

Result<std::string> reply_from(const Words& words) {
  if (words.size() == 2 && words[0] == "ok") return words[1];
  if (words.size() == 3 && words[0] == "error") {
    std::uint8_t code = 0;
    std::from_chars(words[1].data(), words[1].data() + words[1].size(), code);
    return failure(static_cast<ErrorCode>(code), words[2]);
  }
  return failure(ErrorCode::stopped, "the array's server stopped before it answered");
}

}  // namespace

std::string pack(const Words& words) {
  std::string bytes;
  for (const std::string& word : words) bytes.append(word.c_str()).push_back('\0');
  return bytes;
}

Words unpack(std::string_view bytes) {
  Words words;
  if (!bytes.ends_with('\0')) return words;
  while (!bytes.empty()) {
    words.emplace_back(bytes.substr(0, bytes.find('\0')));
    bytes.remove_prefix(words.back().size() + 1);
  }
  return words;
}

Words reply_words(const Result<std::string>& reply) {
  if (reply) return {"ok", *reply};
  return {"error", std::to_string(static_cast<unsigned>(reply.error().code)),
          reply.error().message};
}

Result<FileDescriptor> listen_at(const std::string& path) {
  FileDescriptor socket = new_socket();
  // bind() gives the file the socket's mode, so it is never open to others, whatever the umask.
  if (!socket || ::fchmod(socket.get(), 0600) != 0 || !attach(socket.get(), path, ::bind) ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    return system_failure("cannot listen at " + path);
  }
  return socket;
}

Result<FileDescriptor> connect_to(const std::string& path) {
  FileDescriptor socket = new_socket();
  if (socket && attach(socket.get(), path, ::connect)) return socket;
  const int cause = errno == ECONNREFUSED || errno == ENOTDIR ? ENOENT : errno;
  return system_failure(cause == EACCES
                            ? "only the user who serves the array, or root, may use " + path
                            : "cannot connect to " + path,
                        cause);
}

Result<> send_message(int socket, const Words& words, Timeout timeout) {
  const Deadline deadline(timeout);
  const std::string bytes = pack(words);
  for (std::string_view left = bytes; !left.empty();) {
    const ssize_t sent = ::send(socket, left.data(), left.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent < 0 && !must_wait()) return system_failure("control socket");
    if (sent > 0) {
      left.remove_prefix(sent);
    } else if (auto waited = deadline.await(socket, POLLOUT); !waited) {
      return waited;
    }
  }
  ::shutdown(socket, SHUT_WR);
  return {};
}

Result<Words> receive_message(int socket, std::size_t max_bytes, Timeout timeout) {
  const Deadline deadline(timeout);
  std::string bytes;
  // A peer that hangs up without reading all it was sent resets the connection after its reply.
  while (!read_up_to(socket, max_bytes + 1, bytes) && errno != ECONNRESET) {
    if (!must_wait()) return system_failure("control socket");
    if (auto waited = deadline.await(socket, POLLIN); !waited) return failure(waited.error());
  }
  if (bytes.size() > max_bytes) {
    return failure(ErrorCode::invalid,
                   fmt::format("the control message is longer than {} bytes", max_bytes));
  }
  return unpack(bytes);
}

Result<std::string> call(const std::string& socket_path, const Words& request, Timeout timeout) {
  const auto socket = reach_server(socket_path);
  if (!socket) return failure(socket.error());
  // If sending fails, the server has refused early, and its reply says why.
  (void)send_message(socket->get(), request, kClientTimeout);
  return receive_message(socket->get(), kMaxReplyBytes, timeout).and_then(reply_from);
}

}  // namespace eplog::control
