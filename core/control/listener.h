// The socket at which a server listens, and its file in the run directory.
#pragma once

#include <eplog/result.h>
#include <sys/stat.h>

#include <string>

#include "io/file_descriptor.h"

namespace eplog::control {

class Listener {
 public:
  explicit Listener(std::string path) : path_(std::move(path)) {}
  // Removes the file, if it is still this socket's.
  ~Listener();
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  // Listens anew, making the run directory if need be. Whatever has the path is replaced, unless it
  // is a live socket: that gives ErrorCode::busy. After a failure the earlier socket stays open,
  // which tells clients that there is a server.
  Result<> listen();
  [[nodiscard]] bool has_its_file() const;
  [[nodiscard]] int descriptor() const { return socket_.get(); }

 private:
  std::string path_;
  FileDescriptor socket_;
  struct stat file_{};  // The socket keeps its inode from being reused.
};

}  // namespace eplog::control
