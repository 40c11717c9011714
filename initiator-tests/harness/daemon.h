// A private instance of the system's tgtd, on loopback, with the module preloaded.
#pragma once

#include <netinet/in.h>

#include <optional>
#include <string>

#include "harness/session.h"
#include "harness/system.h"

namespace eplog::test {

class Daemon {
 public:
  Daemon();
  // Fails the test unless tgtd stops cleanly, and never met a sanitizer.
  ~Daemon();
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  // `wrapper` is a command that runs the rest of its words. With one, nothing is preloaded.
  void start(const Words& wrapper = {});
  // NAME=value words for every later start. They override the harness's own.
  void set_environment(const Words& variables) { environment_ = variables; }
  void stop();
  // Has a shell script stop tgtd, which is its $MAINPID, and keeps calling `meanwhile`.
  void stop_with(const std::string& script, const std::function<void()>& meanwhile);
  void kill();

  [[nodiscard]] const Path& run_directory() const { return folder_.path(); }
  [[nodiscard]] Address address(int target = 1, int lun = 1) const;
  [[nodiscard]] std::string log() const;
  [[nodiscard]] pid_t id() const { return process_->id(); }
  [[nodiscard]] const sockaddr_in& listener() const { return listener_; }
  [[nodiscard]] std::size_t open_files() const;
  [[nodiscard]] std::size_t sessions() const;
  // Whether tgtd closes a new connection without waiting for its login.
  [[nodiscard]] bool drops_connections() const;

  // Runs one of tgt's tools against this daemon.
  [[nodiscard]] Exit tool(const Words& command) const;
  [[nodiscard]] Exit tgtadm(const std::string& operation, const std::string& mode,
                            const Words& arguments) const;
  void add_target(int target) const;
  void update_target(const std::string& name, const std::string& value) const;  // Target 1.
  [[nodiscard]] Exit add_lun(const Path& config, int target = 1, int lun = 1,
                             const Words& arguments = {}) const;
  void delete_lun(int target = 1, int lun = 1) const;
  // Sets tgt's parameters of target 1's LUN 1, such as "readonly=1".
  void update_lun(const std::string& parameters) const;

 private:
  [[nodiscard]] std::string socket_variable() const;
  void await_exit();
  void forget_process();

  Scratch folder_;
  sockaddr_in listener_;
  std::string portal_;
  Words environment_;
  std::optional<Process> process_;
  std::string earlier_logs_;
};

}  // namespace eplog::test
