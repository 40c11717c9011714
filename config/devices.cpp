#include "config/devices.h"

#include <fmt/core.h>
#include <fnmatch.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <map>
#include <tuple>

#include "config/ini.h"
#include "io/file_facts.h"

namespace eplog::config {
namespace {

namespace fs = std::filesystem;

bool has_wildcard(const std::string& text) {
  return text.find_first_of("*?[") != std::string::npos;
}

bool is_present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

std::vector<std::string> matches_of(const fs::path& pattern) {
  std::vector<std::string> matches;
  std::error_code error;
  for (fs::directory_iterator entry(pattern.parent_path(), error);
       !error && entry != fs::directory_iterator() && matches.size() <= kMaxListedDevices;
       entry.increment(error)) {
    if (::fnmatch(pattern.filename().c_str(), entry->path().filename().c_str(), FNM_PERIOD) == 0) {
      matches.push_back(entry->path());
    }
  }
  std::ranges::sort(matches, [](const std::string& a, const std::string& b) {
    return ::strverscmp(a.c_str(), b.c_str()) < 0;
  });
  return matches;
}

Result<> check_line_for_create(const Config& config, const DeviceLine& line) {
  const auto refuse = [&](const std::string& problem, ErrorCode code) {
    return failure_at(config.path, line.number, problem, code);
  };
  if (line.devices.empty()) {
    return refuse(fmt::format("nothing matches {}; correct the pattern", line.path),
                  ErrorCode::not_found);
  }
  for (const std::string& device : line.devices) {
    std::error_code error;
    const fs::file_status status = fs::status(device, error);
    if (status.type() == fs::file_type::not_found) {
      return refuse(fmt::format("{} does not exist; {}", device,
                                has_wildcard(device)
                                    ? "only the last part of a path may be a pattern"
                                    : "correct the path (one a line), or make a file there with "
                                      "`truncate -s SIZE`"),
                    ErrorCode::not_found);
    }
    if (error) return refuse(fmt::format("{}: {}", device, error.message()), ErrorCode::io);
    if (!fs::is_block_file(status) && !fs::is_regular_file(status)) {
      return refuse(
          fmt::format("{} is neither a block device nor a file; correct the path", device),
          ErrorCode::invalid);
    }
  }
  return {};
}

}  // namespace

Result<> expand_patterns(Config& config) {
  for (DeviceLine& line : config.device_lines) {
    const fs::path path = line.path;
    if (has_wildcard(path.filename()) && !is_present(path)) line.devices = matches_of(path);
  }
  return collect_devices(config);
}

Result<> collect_devices(Config& config) {
  ArrayOptions& array = config.array;
  array.ssds = array.logs = array.spare_ssds = array.spare_logs = {};
  std::map<std::string, unsigned> first_lines;
  for (const DeviceLine& line : config.device_lines) {
    auto& members = line.log ? array.logs : array.ssds;
    auto& spares = line.log ? array.spare_logs : array.spare_ssds;
    for (const std::string& device : line.devices) {
      if (const auto [first, fresh] = first_lines.emplace(device, line.number); !fresh) {
        return failure_at(config.path, line.number,
                          fmt::format("{} is also listed on line {}; list each device once", device,
                                      first->second));
      }
      if (first_lines.size() > kMaxListedDevices) {
        return failure_at(
            config.path, line.number,
            fmt::format("this makes more than {} devices; narrow the pattern", kMaxListedDevices));
      }
      (line.spare ? spares : members).push_back(device);
    }
  }
  return {};
}

Result<> check_devices(const Config& config) {
  for (const DeviceLine& line : config.device_lines) {
    if (auto checked = check_line_for_create(config, line); !checked) return checked;
  }
  if (!config.event_program.empty() && ::access(config.event_program.c_str(), X_OK) != 0) {
    return failure(ErrorCode::invalid,
                   fmt::format("{}: the [events] program {} cannot be run; name one executable "
                               "file, without arguments",
                               config.path, config.event_program));
  }
  return {};
}

bool same_device(const std::string& a, const std::string& b) {
  const auto identity = [](const struct statx& file) {
    return S_ISBLK(file.stx_mode)
               ? std::tuple(true, file.stx_rdev_major, file.stx_rdev_minor,
                            decltype(file.stx_ino){})
               : std::tuple(false, file.stx_dev_major, file.stx_dev_minor, file.stx_ino);
  };
  const auto first = file_facts(a);
  const auto second = file_facts(b);
  return first && second ? identity(*first) == identity(*second) : a == b;
}

}  // namespace eplog::config
