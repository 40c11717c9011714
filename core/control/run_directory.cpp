#include "control/run_directory.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>
#include <thread>

#include "control/names.h"
#include "control/protocol.h"
#include "io/draft_file.h"

namespace eplog::control {
namespace {

constexpr std::string_view kSocketSuffix = ".sock";
constexpr std::string_view kFailureSuffix = ".failed";
constexpr auto kSocketPatience = 10 * kSocketCheckInterval;

std::string file_for(const std::string& config_path, std::string_view suffix) {
  std::uint64_t hash = 0xCBF29CE484222325;  // FNV-1a: the same in every build.
  for (const unsigned char byte : real_path(config_path)) hash = (hash ^ byte) * 0x100000001B3;
  return fmt::format("{}/{:016x}{}", run_directory(), hash, suffix);
}

std::optional<OpenFailure> read_open_failure(const std::string& path) {
  const FileDescriptor fd(::open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  std::string bytes;
  if (!fd || !read_up_to(fd.get(), kMaxReplyBytes, bytes)) return std::nullopt;
  const Words words = unpack(bytes);
  if (words.size() != 3) return std::nullopt;
  return OpenFailure{words[0], words[1], words[2]};
}

// The kernel remembers the path of a listening socket, whatever becomes of the file. The names
// are those of such sockets in the run directory.
std::set<std::string> names_listened_at() {
  constexpr std::string_view kListening = "00010000";
  const std::filesystem::path folder = run_directory() + "/";
  std::set<std::string> names;
  std::ifstream table("/proc/net/unix");
  for (std::string line; std::getline(table, line);) {
    std::istringstream columns(line);
    std::string skipped;
    std::string flags;
    columns >> skipped >> skipped >> skipped >> flags >> skipped >> skipped >> skipped >> std::ws;
    std::string text;
    if (flags != kListening || !std::getline(columns, text)) continue;
    const std::filesystem::path path = text;
    if (path.extension() == kSocketSuffix &&
        path.lexically_normal() == (folder / path.filename()).lexically_normal()) {
      names.insert(path.filename());
    }
  }
  return names;
}

}  // namespace

std::string run_directory() {
  const char* chosen = ::secure_getenv("EPLOG_RUN_DIR");
  return chosen != nullptr && *chosen != '\0' ? chosen : "/run/eplog";
}

Result<> make_run_directory() {
  const std::string path = run_directory();
  if (::mkdir(path.c_str(), 0755) == 0 || errno == EEXIST) return {};
  return system_failure("cannot make " + path + " (EPLOG_RUN_DIR names another folder)");
}

std::string real_path(const std::string& path) {
  std::error_code error;
  const auto absolute = std::filesystem::absolute(path, error);
  const auto resolved = std::filesystem::weakly_canonical(absolute, error);
  return error ? absolute : resolved;
}

std::vector<std::string> files_in(const std::string& folder, std::string_view suffix) {
  std::vector<std::string> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    if (entry->path().extension() == suffix) paths.push_back(entry->path());
  }
  std::ranges::sort(paths);
  return paths;
}

std::string socket_path(const std::string& config_path) {
  return file_for(config_path, kSocketSuffix);
}

std::vector<std::string> socket_paths() {
  std::set<std::string> names = names_listened_at();
  for (const std::filesystem::path file : files_in(run_directory(), kSocketSuffix)) {
    names.insert(file.filename());
  }
  std::vector<std::string> paths;
  paths.reserve(names.size());
  for (const std::string& name : names) paths.push_back(run_directory() + "/" + name);
  return paths;
}

Result<FileDescriptor> reach_server(const std::string& path) {
  const auto deadline = std::chrono::steady_clock::now() + kSocketPatience;
  while (true) {
    auto socket = connect_to(path);
    if (socket || socket.error().code != ErrorCode::not_found) return socket;
    if (!names_listened_at().contains(std::filesystem::path(path).filename())) {
      return connect_to(path);  // The kernel's list is no snapshot: it may miss a socket made anew.
    }
    if (std::chrono::steady_clock::now() >= deadline) {
      return failure(ErrorCode::io,
                     fmt::format("the array is served, but its socket {} has been removed and has "
                                 "not come back; see that its server can write to that folder",
                                 path));
    }
    std::this_thread::sleep_for(kSocketCheckInterval / 10);
  }
}

void record_open_failure(const std::string& config_path, const Error& error) {
  if (!make_run_directory()) return;
  const std::string record =
      pack({real_path(config_path), utc_text(std::time(nullptr)), error.message});
  DraftFile file(file_for(config_path, kFailureSuffix));
  if (file.create(0600) && file.write_at(0, record)) (void)file.publish();
}

void forget_open_failure(const std::string& config_path) {
  ::unlink(file_for(config_path, kFailureSuffix).c_str());
}

std::optional<OpenFailure> last_open_failure(const std::string& config_path) {
  return read_open_failure(file_for(config_path, kFailureSuffix));
}

std::vector<OpenFailure> open_failures() {
  std::vector<OpenFailure> failures;
  for (const std::string& path : files_in(run_directory(), kFailureSuffix)) {
    if (auto recorded = read_open_failure(path)) failures.push_back(std::move(*recorded));
  }
  return failures;
}

OpeningLock::OpeningLock(const std::string& config_path, std::chrono::milliseconds patience) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(config_path, ignored)) return;
  config_ = FileDescriptor(::open(config_path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  lock_within(config_.get(), patience);
}

}  // namespace eplog::control
