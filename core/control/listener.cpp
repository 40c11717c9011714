#include "control/listener.h"

#include "control/protocol.h"
#include "control/run_directory.h"

namespace eplog::control {

Listener::~Listener() {
  if (has_its_file()) ::unlink(path_.c_str());
}

Result<> Listener::listen() {
  if (auto made = make_run_directory(); !made) return made;
  if (connect_to(path_)) return failure(ErrorCode::busy, path_ + " is in use");
  ::unlink(path_.c_str());
  auto socket = listen_at(path_);
  if (!socket) return failure(socket.error());
  socket_ = std::move(*socket);
  // If the file is gone already, has_its_file() says so.
  if (::lstat(path_.c_str(), &file_) != 0) file_ = {};
  return {};
}

bool Listener::has_its_file() const {
  struct stat present{};
  return ::lstat(path_.c_str(), &present) == 0 && present.st_dev == file_.st_dev &&
         present.st_ino == file_.st_ino;
}

}  // namespace eplog::control
