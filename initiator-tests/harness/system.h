// Processes, files and waiting. The harness reports its own failures by throwing, which fails the
// test with the message.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace eplog::test {

using Bytes = std::vector<std::uint8_t>;
using Words = std::vector<std::string>;
using Path = std::filesystem::path;

inline constexpr std::uint64_t kKiB = 1 << 10;
inline constexpr std::uint64_t kMiB = 1 << 20;
inline constexpr std::uint64_t kGiB = 1 << 30;

// Only something broken takes this long, however loaded the machine.
inline constexpr std::chrono::seconds kDeadline{120};

void require(bool condition, const std::string& what);
// Returns `result`, unless it is the -1 of a failed system call.
int require_call(long result, const std::string& what);
void wait_until(const std::string& what, const std::function<bool()>& condition);

Words operator+(Words first, const Words& second);
std::string read_file(const Path& path);
void write_file(const Path& path, const std::string& text);
Bytes random_bytes(std::size_t size, std::uint64_t seed);
// 4 KiB that end in the CRC32C of the rest, as file systems write. All have the same CRC32C.
Bytes self_checksummed_block(std::uint64_t seed);

// A child process. It dies with this object, or with the test program.
class Process {
 public:
  // Leading NAME=value words go into its environment.
  explicit Process(const Words& command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] pid_t id() const { return id_; }
  [[nodiscard]] std::string output() const;  // Both streams, so far.
  bool running();
  int wait();  // The exit status, or 128 plus the signal.
  void kill();

 private:
  std::string name_;
  pid_t id_ = -1;
  int output_fd_;
  std::optional<int> status_;
};

struct Exit {
  int status = 0;
  std::string output;
};

Exit run(const Words& command);
// Returns the output of a command that must succeed.
std::string must(const Exit& exit);

// A new folder that is removed with this object.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  [[nodiscard]] const Path& path() const { return path_; }

 private:
  Path path_;
};

}  // namespace eplog::test
