#include "harness/daemon.h"

#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <sstream>

namespace eplog::test {
namespace {

// An address that no other test program uses, so the port stays free between restarts.
sockaddr_in free_address() {
  const std::uint32_t host = INADDR_LOOPBACK + (1 << 22) + static_cast<std::uint32_t>(getpid());
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(host)}};
  socklen_t length = sizeof address;
  const int probe = require_call(socket(AF_INET, SOCK_STREAM, 0), "socket");
  require_call(bind(probe, reinterpret_cast<sockaddr*>(&address), length), "bind");
  require_call(getsockname(probe, reinterpret_cast<sockaddr*>(&address), &length), "getsockname");
  close(probe);
  return address;
}

std::string as_portal(const sockaddr_in& address) {
  return std::string(inet_ntoa(address.sin_addr)) + ":" + std::to_string(ntohs(address.sin_port));
}

// What follows `label` on each line that has it.
Words values_after(const std::string& label, const std::string& text) {
  Words values;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t at = line.find(label);
    if (at != std::string::npos) values.push_back(line.substr(at + label.size()));
  }
  return values;
}

Words lun_arguments(int target, int lun) {
  return {"--tid", std::to_string(target), "--lun", std::to_string(lun)};
}

}  // namespace

Daemon::Daemon() : listener_(free_address()), portal_(as_portal(listener_)) {}

Daemon::~Daemon() {
  try {
    stop();
    for (const char* sign : {"Sanitizer", "runtime error"}) {
      require(log().find(sign) == std::string::npos, "a sanitizer found fault with tgtd");
    }
  } catch (const std::exception& error) {
    ADD_FAILURE() << error.what();
  }
  if (testing::Test::HasFailure() || std::uncaught_exceptions() > 0) {
    const std::string text = log();
    std::cerr << "tgtd's log ends:\n"
              << text.substr(text.size() - std::min(text.size(), 16 * kKiB));
  }
}

void Daemon::start(const Words& wrapper) {
  const std::string preload = std::string("LD_PRELOAD=") + SANITIZER_RUNTIME_PATH +
                              (wrapper.empty() ? std::string(":") + MODULE_PATH : "");
  const std::string known_leaks = std::string("LSAN_OPTIONS=print_suppressions=0:suppressions=") +
                                  SOURCE_PATH + "/initiator-tests/harness/tgtd-leaks.txt";
  const Words variables{socket_variable(), preload, known_leaks,
                        "EPLOG_RUN_DIR=" + run_directory().string()};
  process_.emplace(wrapper + Words{"env"} + variables + environment_ +
                   Words{"tgtd", "-f", "--iscsi", "portal=" + portal_});
  wait_until("tgtd answers", [&] {
    require(process_->running(), "tgtd did not start:\n" + log());
    return tgtadm("show", "system", {}).status == 0;
  });
  // A tgtd that cannot have its portal listens on every address instead.
  if (values_after("Portal: ", must(tgtadm("show", "portal", {}))) != Words{portal_ + ",1"}) {
    kill();
    require(false, "tgtd could not listen on " + portal_);
  }
}

void Daemon::stop() {
  if (!process_) return;
  require(process_->running(), "tgtd has died by itself");
  wait_until("every session has ended", [&] { return sessions() == 0; });
  for (const std::string& target : values_after("Target ", must(tgtadm("show", "target", {})))) {
    must(tgtadm("delete", "target", {"--tid", std::to_string(std::stoi(target))}));
  }
  must(tgtadm("delete", "system", {}));
  await_exit();
}

void Daemon::stop_with(const std::string& script, const std::function<void()>& meanwhile) {
  Process shell(
      {socket_variable(), "MAINPID=" + std::to_string(process_->id()), "sh", "-ec", script});
  wait_until("the script ends", [&] {
    meanwhile();
    return !shell.running();
  });
  must({shell.wait(), shell.output()});
  await_exit();
}

void Daemon::await_exit() {
  const int status = process_->wait();
  forget_process();
  require(status == 0, "tgtd exited with status " + std::to_string(status));
}

void Daemon::kill() {
  require(process_ && process_->running(), "tgtd has died by itself");
  process_->kill();
  forget_process();
}

void Daemon::forget_process() {
  earlier_logs_ = log();
  process_.reset();
}

Address Daemon::address(int target, int lun) const {
  return {portal_, "iqn.2026-01.example.eplog:target" + std::to_string(target), lun};
}

std::string Daemon::log() const { return earlier_logs_ + (process_ ? process_->output() : ""); }

std::size_t Daemon::open_files() const {
  const std::filesystem::directory_iterator files("/proc/" + std::to_string(process_->id()) +
                                                  "/fd");
  return std::distance(begin(files), end(files));
}

std::size_t Daemon::sessions() const {
  return values_after("I_T nexus: ", must(tgtadm("show", "target", {}))).size();
}

bool Daemon::drops_connections() const {
  const int connection = require_call(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket");
  require_call(connect(connection, reinterpret_cast<const sockaddr*>(&listener_), sizeof listener_),
               "connect");
  must(tgtadm("show", "system", {}));  // By its answer, tgtd has seen the connection.
  char byte = 0;
  const bool dropped = recv(connection, &byte, 1, MSG_DONTWAIT) == 0;
  close(connection);
  return dropped;
}

std::string Daemon::socket_variable() const {
  return "TGT_IPC_SOCKET=" + (folder_.path() / "tgtd").string();
}

Exit Daemon::tool(const Words& command) const { return run(Words{socket_variable()} + command); }

Exit Daemon::tgtadm(const std::string& operation, const std::string& mode,
                    const Words& arguments) const {
  return tool(Words{"tgtadm", "--lld", "iscsi", "--op", operation, "--mode", mode} + arguments);
}

void Daemon::add_target(int target) const {
  const std::string id = std::to_string(target);
  must(tgtadm("new", "target", {"--tid", id, "--targetname", address(target).target}));
  must(tgtadm("bind", "target", {"--tid", id, "--initiator-address", "ALL"}));
}

void Daemon::update_target(const std::string& name, const std::string& value) const {
  must(tgtadm("update", "target", {"--tid", "1", "--name", name, "--value", value}));
}

Exit Daemon::add_lun(const Path& config, int target, int lun, const Words& arguments) const {
  return tgtadm("new", "logicalunit",
                lun_arguments(target, lun) + Words{"--bstype", "eplog", "--backing-store", config} +
                    arguments);
}

void Daemon::delete_lun(int target, int lun) const {
  must(tgtadm("delete", "logicalunit", lun_arguments(target, lun)));
}

void Daemon::update_lun(const std::string& parameters) const {
  must(tgtadm("update", "logicalunit", lun_arguments(1, 1) + Words{"--params", parameters}));
}

}  // namespace eplog::test
