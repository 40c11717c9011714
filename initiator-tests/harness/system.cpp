#include "harness/system.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace eplog::test {

void require(bool condition, const std::string& what) {
  if (!condition) throw std::runtime_error(what);
}

int require_call(long result, const std::string& what) {
  if (result == -1) throw std::system_error(errno, std::generic_category(), what);
  return static_cast<int>(result);
}

void wait_until(const std::string& what, const std::function<bool()>& condition) {
  const auto start = std::chrono::steady_clock::now();
  while (!condition()) {
    const auto waited = std::chrono::steady_clock::now() - start;
    require(waited < kDeadline, "gave up waiting until " + what);
    std::this_thread::sleep_for(std::clamp<std::chrono::nanoseconds>(
        waited / 8, std::chrono::milliseconds(1), std::chrono::milliseconds(100)));
  }
}

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string read_file(const Path& path) {
  const std::ifstream file(path, std::ios::binary);
  require(file.is_open(), "cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

void write_file(const Path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  require((file << text).flush().good(), "cannot write " + path.string());
}

Bytes random_bytes(std::size_t size, std::uint64_t seed) {
  Bytes bytes(size + sizeof seed);
  std::uint64_t state = (seed + 1) * 0x9e3779b97f4a7c15;
  for (std::size_t at = 0; at < size; at += sizeof state) {
    state = state * 6364136223846793005 + 1442695040888963407;
    std::memcpy(&bytes[at], &state, sizeof state);
  }
  bytes.resize(size);
  return bytes;
}

Bytes self_checksummed_block(std::uint64_t seed) {
  static const std::vector<std::uint32_t> table = [] {
    std::vector<std::uint32_t> remainders;
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t crc = byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ (crc % 2 * 0x82f63b78);
      remainders.push_back(crc);
    }
    return remainders;
  }();
  Bytes block = random_bytes(4092, seed);
  std::uint32_t crc = 0xffffffff;
  for (const std::uint8_t byte : block) crc = (crc >> 8) ^ table[(crc ^ byte) & 0xff];
  for (int shift = 0; shift < 32; shift += 8) {
    block.push_back(static_cast<std::uint8_t>(~crc >> shift));
  }
  return block;
}

Process::Process(const Words& command)
    : output_fd_(require_call(memfd_create("output", MFD_CLOEXEC), "memfd_create")) {
  for (const std::string& word : command) name_ += word + " ";
  require_call(fcntl(output_fd_, F_SETFL, O_APPEND), "fcntl");

  const std::string path = std::string("PATH=") + std::getenv("PATH") + ":/usr/sbin:/sbin";
  Words words = Words{"setpriv", "--pdeathsig", "KILL", "env", path} + command;
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&files, output_fd_, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, output_fd_, STDERR_FILENO);
  // libiscsi's sockets would otherwise stay open in the child.
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  const int error = posix_spawnp(&id_, arguments[0], &files, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  require(error == 0, "cannot start " + name_);
}

Process::~Process() {
  kill();
  close(output_fd_);
}

std::string Process::output() const {
  return read_file("/proc/self/fd/" + std::to_string(output_fd_));
}

bool Process::running() {
  int status = 0;
  if (!status_ && waitpid(id_, &status, WNOHANG) == id_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !status_;
}

int Process::wait() {
  wait_until(name_ + "ends", [&] { return !running(); });
  return status_.value_or(-1);
}

void Process::kill() {
  if (!running()) return;
  ::kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
  status_ = 128 + SIGKILL;
}

Exit run(const Words& command) {
  Process process(command);
  const int status = process.wait();
  return {status, process.output()};
}

std::string must(const Exit& exit) {
  require(exit.status == 0,
          "a command failed with " + std::to_string(exit.status) + ":\n" + exit.output);
  return exit.output;
}

Scratch::Scratch() {
  std::string name = std::filesystem::temp_directory_path() / "eplog-XXXXXX";
  require(mkdtemp(name.data()) != nullptr, "cannot make " + name);
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace eplog::test
