#include "control/server.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <atomic>
#include <list>

#include "control/dispatch.h"
#include "control/listener.h"
#include "control/protocol.h"
#include "io/thread.h"

namespace eplog::control {
namespace {

bool is_owner_or_root(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  return ::getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         (peer.uid == 0 || peer.uid == ::geteuid());
}

void turn_away(int socket, ErrorCode code, std::string why) {
  (void)send_message(socket, reply_words(failure(code, std::move(why))),
                     std::chrono::milliseconds(0));
}

// One thread accepts, and each client gets another, so that a long commit delays no status.
class SocketServer final : public Server {
 public:
  SocketServer(Array& array, std::string config_path, std::unique_ptr<Listener> listener,
               FileDescriptor wake)
      : array_(array),
        config_path_(std::move(config_path)),
        listener_(std::move(listener)),
        wake_(std::move(wake)),
        acceptor_(start_thread("eplog-control", [this] { accept_clients(); })) {}

  ~SocketServer() override {
    forget_open_failure(config_path_);  // It was a second attempt, refused because of this one.
    stopping_ = true;
    ::eventfd_write(wake_.get(), 1);
    acceptor_.join();
    listener_.reset();
    for (Client& client : clients_) ::shutdown(client.socket.get(), SHUT_RDWR);
    for (Client& client : clients_) client.thread.join();
  }

 private:
  struct Client {
    FileDescriptor socket;
    std::thread thread;
    std::atomic<bool> done = false;
  };

  void accept_clients() {
    while (!stopping_) {
      const int listening = listener_->descriptor();
      std::array<pollfd, 2> watched{{{listening, POLLIN, 0}, {wake_.get(), POLLIN, 0}}};
      ::poll(watched.data(), watched.size(), kSocketCheckInterval.count());
      eventfd_t ignored = 0;
      ::eventfd_read(wake_.get(), &ignored);
      forget_finished_clients();
      // Asked first, so that those who connected before the file went are all let in.
      const bool is_reachable = listener_->has_its_file();
      FileDescriptor socket(::accept4(listening, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
      if (socket) {
        admit(std::move(socket));
      } else if (errno != EAGAIN) {
        std::this_thread::sleep_for(std::chrono::milliseconds(100));  // Out of descriptors.
      } else if (!is_reachable) {
        (void)listener_->listen();  // The next round tries again.
      }
    }
  }

  void forget_finished_clients() {
    clients_.remove_if([](Client& client) {
      if (!client.done) return false;
      client.thread.join();
      return true;
    });
  }

  void admit(FileDescriptor socket) {
    if (!is_owner_or_root(socket.get())) {
      turn_away(socket.get(), ErrorCode::invalid, "only the array's owner or root may control it");
      return;
    }
    if (clients_.size() >= kMaxClients) {
      turn_away(socket.get(), ErrorCode::busy, "the array has too many control clients; try again");
      return;
    }
    Client& client = clients_.emplace_back();
    client.socket = std::move(socket);
    try {
      client.thread = start_thread("eplog-control", [this, &client] { answer(client); });
    } catch (const std::system_error& error) {
      turn_away(client.socket.get(), ErrorCode::busy, error.what());
      clients_.pop_back();
    }
  }

  void answer(Client& client) {
    const int socket = client.socket.get();
    const auto reply =
        receive_message(socket, kMaxRequestBytes, kClientTimeout).and_then([&](const Words& words) {
          return dispatch(array_, config_path_, words);
        });
    (void)send_message(socket, reply_words(reply), kClientTimeout);
    client.done = true;
    ::eventfd_write(wake_.get(), 1);
  }

  Array& array_;
  const std::string config_path_;
  std::unique_ptr<Listener> listener_;  // The acceptor's, until it has ended.
  const FileDescriptor wake_;
  std::atomic<bool> stopping_ = false;
  std::list<Client> clients_;  // The acceptor's, until it has ended.
  std::thread acceptor_;
};

}  // namespace

Result<std::unique_ptr<Server>> Server::start(Array& array, const std::string& config_path) {
  auto listener = std::make_unique<Listener>(socket_path(config_path));
  if (const Result<> listening = listener->listen(); !listening) {
    if (listening.error().code != ErrorCode::busy) return failure(listening.error());
    return failure(ErrorCode::busy, config_path + " is already served by another process or LUN");
  }
  FileDescriptor wake(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!wake) return system_failure("eventfd");
  forget_open_failure(config_path);
  return std::make_unique<SocketServer>(array, real_path(config_path), std::move(listener),
                                        std::move(wake));
}

}  // namespace eplog::control
