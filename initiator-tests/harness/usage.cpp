#include "harness/usage.h"

#include <optional>
#include <sstream>

#include "harness/system.h"

namespace eplog::test {
namespace {

Path folder_of(pid_t process) { return Path("/proc") / std::to_string(process); }

std::uint64_t status_field(const Path& folder, const std::string& name) {
  const std::string status = read_file(folder / "status");
  return std::stoull(status.substr(status.find("\n" + name + ":") + name.size() + 2));
}

}  // namespace

std::uint64_t resident_bytes(pid_t process) {
  return status_field(folder_of(process), "VmRSS") * kKiB;
}

std::uint64_t page_faults(pid_t process) {
  const std::string stat = read_file(folder_of(process) / "stat");
  std::istringstream after_name(stat.substr(stat.rfind(')') + 1));
  std::string field;
  for (int number = 3; number <= 10; ++number) after_name >> field;  // minflt is the tenth.
  return std::stoull(field);
}

std::uint64_t sleeps(pid_t process, const std::string& thread_name) {
  std::optional<std::uint64_t> count;
  for (const Path& thread : std::filesystem::directory_iterator(folder_of(process) / "task")) {
    if (read_file(thread / "comm") != thread_name + "\n") continue;
    count = count.value_or(0) + status_field(thread, "voluntary_ctxt_switches");
  }
  require(count.has_value(), "no thread is called " + thread_name);
  return *count;
}

}  // namespace eplog::test
